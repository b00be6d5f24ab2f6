"""Torque accumulation, and the kick that the torques give: which stages make it, and in what order."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import esper

from polhode.engine import AttitudeController, Collider, Damping, EnergyDamper, Gravity, Pivot, ReactionWheels
from polhode.engine.internal import ASKED, Applied, Core, Law, Ledger, in_order, schema_of
from polhode.systems import two_orders
from polhode.systems.loads import applied, devices, held, kick, laws, wheels
from polhode.systems.loads.profiles import follow_profile, packed_profiles
from polhode.systems.loads.springs import springs_call
from polhode.systems.loads.thrusters import thrusters_call
from polhode.systems.runtime.arguments import Offsets, Rows
from polhode.systems.runtime.stage import Call
from polhode.systems.runtime.system import Binding, Step, System
from polhode.systems.runtime.transfer import assign
from polhode.systems.solver.island.system import engaging, has_contact
from polhode.systems.solver.joints import joint_stages
from polhode.systems.translation import follow_pivot, note_start

Source: TypeAlias = Law[...] | Callable[..., None] | esper.Processor


class TorqueSystem(System):
    """Sums the loads at one instant, `phase` of the way through the tick, and lets them act for `fraction`.

    A load that depends on the velocities is taken halfway through the kick. Each pass at that implicit midpoint
    gains one order. Their count is fixed, so no body's result depends on another's.
    """

    swifter: Sequence[System] = ()  # a whole tick that serves if no load depends on a velocity
    of_order_2: Sequence[System] = ()  # and one for whatever cannot have a higher order

    def __init__(self, fraction: float, phase: float, *, closing: bool, sources: Sequence[Source] = ()) -> None:
        super().__init__(fraction)
        self._phase, self._closing = float(phase), closing
        self.kicks = "closing" if closing else "opening"
        self.laws = tuple(source for source in sources if isinstance(source, Law))
        self.sources = tuple(source for source in sources if not isinstance(source, Law))
        self.components = tuple(kind for law in self.laws for kind in law.components)

    def potentials(self, binding: Binding) -> dict[object, Callable[[], float]]:
        found = {(law, self.laws[:k].count(law)): binding.once(laws.prepared, law) for k, law in enumerate(self.laws)}
        return {key: laws.potential_of(binding, each) for key, each in found.items() if each and each.has_potential}

    def stand_ins(self, binding: Binding, following: Sequence[System]) -> tuple[Sequence[System], int]:
        count = self.place[1] if self.place else 0
        whole = [system.place for system in following[: count - 1]] == [(k, count) for k in range(1, count)]
        swifter = self.swifter if self.swifter and whole and self._is_positional(binding) else ()
        if self.of_order_2 and whole and two_orders.are_needed(binding):
            return [two_orders.TwoOrders(self.of_order_2, swifter or [self, *following[: count - 1]])], count
        return (swifter, count) if swifter else ([self], 1)

    def _is_positional(self, binding: Binding) -> bool:
        """Whether every load that now acts is known to depend only on the positions, the attitudes and the time."""
        having = binding.table.having
        if self.sources or binding.jointed or binding.springs.constants[:, 2].any():
            return False
        if any(having(schema_of(kind)).any() for kind in (Damping, ReactionWheels, AttitudeController, EnergyDamper)):
            return False
        moving = [law for law, each in self._acting(binding) if each.moving]
        return not any(binding.table.having_all(law.components).any() for law in moving)

    def _acting(self, binding: Binding) -> list[tuple[Law[...], laws.Prepared]]:
        ours = [law for kind in sorted(binding.table.blocks, key=in_order) for law in kind.laws]
        return [(law, each) for law in (*ours, *self.laws) if (each := binding.once(laws.prepared, law))]

    def steps(self, binding: Binding) -> Iterator[Step]:
        def has(*kinds: type) -> bool:
            return any(binding.table.has(schema_of(kind)) for kind in kinds)

        functions: list[Step] = [applied.Functions(binding, self.sources, self._phase)] if self.sources else []
        loads, moving_laws = self._loads(binding)
        jointed = binding.jointed
        if not (loads or jointed or has(Pivot, Damping, Collider, ReactionWheels, AttitudeController, EnergyDamper)):
            return
        binding.loaded = True
        summing = [call.components for call in loads if call.stage is not kick.about_pivot]
        sensing = jointed and has(AttitudeController, EnergyDamper)
        binding.steady = summing in ([], [[schema_of(Gravity)]]) and not (
            sensing or has(ReactionWheels, AttitudeController)
        )
        if self._phase == 0 and has(Applied):
            yield applied.latch()
        if self._phase == 0 and not self._closing:
            yield note_start()
        if self._closing and (jointed or binding.once(has_contact)):
            yield held.resume()
        if self._closing and binding.steady and not binding.drifts:
            return
        passes = self.order if functions or moving_laws or sensing or binding.springs.constants[:, 2].any() else 1
        loads += [devices.see()] * sensing
        if passes > 1:
            yield kick.remember()
        given = {"span": self.fraction * binding.dt, "skew": binding.skew, "damped": has(Damping)}
        taken = self._taken(binding)
        planed = bool(binding.table.view(schema_of(ReactionWheels)["count"]).any())
        whole = list(self._kick(given, taken, jointed, actuated=has(ReactionWheels, AttitudeController), planed=planed))
        if passes == 1:
            yield from (*loads, *whole, *self._mechanisms(binding, trial=False))
            return
        if has(ReactionWheels, AttitudeController, EnergyDamper):
            save, go_back, halfway = _trial_rows(binding, moving_laws, planed)
            yield save
            trial, last = [*go_back, *whole, halfway], [*go_back, *whole]
        else:
            trial, last = [*taken, kick.predict(**given)], [kick.go_back(), *whole]
        for left in reversed(range(passes)):
            yield from functions
            yield from (*loads, *(trial if left else last))
            if left:
                yield follow_pivot(jointed=jointed)
            yield from self._mechanisms(binding, trial=left > 0)

    def _taken(self, binding: Binding) -> list[Call]:
        """The stages that take the summed loads from the bodies that contact and joints move."""
        touching = binding.once(has_contact)
        if self._closing:
            return [held.take_late_loads(loads=Rows(held.LATE))] if touching or binding.jointed else []
        return [*([engaging(binding)] if touching else ()), *[joint_stages.hold(alone=not touching)] * binding.jointed]

    def _mechanisms(self, binding: Binding, *, trial: bool) -> Iterator[Step]:
        span = 2 * self.fraction * binding.dt
        if binding.jointed and self._closing:
            yield from joint_stages.closing(binding, span, trial=trial)
        elif binding.jointed and not (trial or binding.once(has_contact)):  # with contact, its system moves them
            yield from (held.note_wheels(), joint_stages.flights(binding, span, self._phase))

    def _loads(self, binding: Binding) -> tuple[list[Call], bool]:
        """The stages that add up the loads, and whether any law among them depends on the velocities."""
        table, clock, calls = binding.table, laws.Clock(self._phase, binding.dt), []
        if table.has(schema_of(Applied)):
            calls.append(applied.add_held())
        if self.sources:
            calls.append(applied.add_held(held=Rows(ASKED)))
        if springs := binding.once(springs_call):
            calls.append(springs)
        if profiles := binding.once(packed_profiles):
            calls.append(follow_profile(clock=clock, **profiles))
        if thrusters := binding.once(thrusters_call):
            calls.append(thrusters)
        acting = [each for _, each in self._acting(binding)]
        calls += [laws.call_of(each, clock) for each in acting]
        return calls and [*calls, kick.about_pivot(jointed=binding.jointed)], any(each.moving for each in acting)

    def _kick(
        self, given: dict[str, Any], taken: list[Call], jointed: bool, *, actuated: bool, planed: bool
    ) -> Iterator[Call]:
        """A closing kick mirrors an opening one."""
        span = given["span"]
        if not self._closing:
            yield devices.slosh(span=span, jointed=jointed)
        if actuated:
            yield from (devices.command(), devices.control(span=span, jointed=jointed))
            yield from [wheels.allocate(span=span)] * planed
            yield from (devices.drive_wheels(span=span), devices.actuate())
        if jointed:
            yield devices.slosh_tied(span=span)
        yield from (*taken, kick.kick(**given))
        if self._closing:
            yield devices.slosh(span=span, jointed=jointed)
            yield follow_pivot(jointed=jointed)  # after an opening kick, the translation system does this


def _trial_rows(binding: Binding, moving_laws: bool, planed: bool) -> tuple[Call, list[Call], Call]:
    """With devices, a trial is a whole kick. These save what it changes, go back to that, and go halfway back."""
    inner = [schema_of(ReactionWheels)["momentum"], schema_of(EnergyDamper)["omega"]]
    inner += [schema_of(ReactionWheels)["wheel_momenta"]] * planed
    inner = [column for column in inner if binding.table.has(column.block)]
    live = (*schema_of(Ledger).fields, *inner)
    spare = tuple(schema_of(devices.Spare)[column.name] for column in live)
    motion = [tuple(schema_of(record)[name] for name in ("omega", "velocity")) for record in (Core, kick.Kick)]
    seen = slice(len(live) - len(inner) * moving_laws, None)

    def rows(targets: Any, sources: Any, halfway: bool = False) -> Call:
        return assign(targets=Offsets(targets), sources=Offsets(sources), halfway=halfway)

    return (
        rows(spare, live),
        [kick.go_back(), rows(live, spare)],
        rows(motion[0] + live[seen], motion[1] + spare[seen], True),
    )

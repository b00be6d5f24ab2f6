"""Users' components, laws and rules."""

import math
import re
from dataclasses import dataclass
from types import SimpleNamespace

import esper
import numba
import numpy as np
import pytest
from hypothesis import given

from polhode.engine import (
    AngularState,
    AttitudeController,
    Bivector,
    Box,
    Collider,
    Component,
    Damping,
    EnergyDamper,
    Gravity,
    Ground,
    Inertia,
    Load,
    Particle,
    Pivot,
    ReactionWheels,
    RigidBody,
    Rotor,
    Spring,
    State,
    TickError,
    Torque,
    Vector,
    World,
)
from polhode.engine.testing import assert_conserved, assert_repeatable
from polhode.systems import law, physics, rule
from support import E12, MOMENTS, OMEGA, X, Y, Z, bivectors, close, rotors, textbook, tumbler, vectors

I = MOMENTS.to_array()  # noqa: E741
ARM = np.array([0.2, -0.3, 0.4])


class Compass(Component):
    strength: float = 2.0
    north: Vector = Vector(0, 1, 0)


class Counter(Component):
    runs: int = 0
    last: float = -1.0
    odd: bool = False


@law
def align(body: State, compass: Compass) -> Load:
    needle = body.rotor.rotate(Vector(1, 0, 0))
    return Load(
        torque_space=compass.strength * (needle ^ compass.north),
        torque=-0.3 * body.omega,
        potential=-compass.strength * (needle | compass.north),
    )


@law
def wind(body: State) -> Load:
    point = Vector(0.2, -0.3, 0.4)
    force = -0.5 * body.point_velocity(2 * point) + math.sin(3 * body.time) * Vector(1, 0, 0)
    return Load(force=force, torque_space=body.rotor.rotate(2 * point) ^ force)


@rule(every=0.1)
def fade(body: State, compass: Compass) -> None:
    compass.strength *= 0.9


def count(body: State, counter: Counter) -> None:
    counter.runs += 1
    counter.last, counter.odd = body.time, counter.runs % 2 == 1


def aligning(t, m, w):
    return m.T @ (2 * np.cross(m[:, 0], (0, 1, 0))) - 0.3 * w


def blowing(t, m, w):
    return np.cross(ARM, -0.5 * np.cross(w, ARM) + m.T @ (np.sin(3 * t), 0, 0))


CASES = {
    "alone": ([Compass()], [align], {"torque": aligning}),
    "with damping": ([Compass(), Damping(0.2)], [align], {"torque": lambda t, m, w: aligning(t, m, w) - 0.2 * w}),
    "with a controller": (
        [Compass(), AttitudeController(Rotor(), stiffness=0, damping=1)],
        [align],
        {"torque": lambda t, m, w: aligning(t, m, w) - w},
    ),
    "on a pivot": (
        [Pivot(Vector(*ARM))],
        [wind],
        {"torque": blowing, "tensor": np.diag(I) + ARM @ ARM * np.eye(3) - np.outer(ARM, ARM)},
    ),
}


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("name", CASES)
def test_a_law_converges_on_scipy_at_the_order(name, order):
    components, laws, equations = CASES[name]
    truth, errors = textbook(**{"tensor": I, "omega": OMEGA, "seconds": 1.0} | equations)[0], []
    for ticks in (50, 100):
        world = tumbler(*components, dt=1 / ticks, order=order, torques=laws)
        world.step(ticks)
        errors.append(world.body(1).rotor.angle_to(truth))
    assert errors[1] < {2: 2e-4, 4: 1e-8}[order] and np.log2(errors[0] / errors[1]) > order - 0.3


def test_a_law_that_reads_the_wheels_keeps_the_order():
    @law
    def dump(body: State, wheels: ReactionWheels) -> Load:
        return Load(torque=-2.0 * wheels.momentum)

    world = World(0.25, physics(torques=[dump]))
    world.spawn(RigidBody(MOMENTS), ReactionWheels(max_torque=9, max_momentum=9, command=E12))
    world.step(4)  # H = −t, so L = t + t²
    assert world.body(1).omega.e12 == pytest.approx(2 / 2.5, rel=1e-13)


def test_the_balance_checks_a_potential_and_counts_the_drag_beside_it():
    world = tumbler(Compass(north=X), order=4, torques=[align])
    assert world.energy().potential == -2
    assert_conserved(world, 480, energy=1e-9, angular_momentum=1e-12)
    assert world.energy().work < -1

    @law
    def wrong(body: State) -> Load:
        return Load(force=-body.position, potential=body.position | body.position)

    world = World(systems=physics(torques=[wrong]))
    world.spawn(Particle(position=X))
    with pytest.raises(AssertionError, match="Energy drifted"):
        assert_conserved(world, 240, energy=1e-3)


def test_a_law_acts_only_on_bodies_with_all_its_components():
    @law
    def push(body: State, compass: Compass, counter: Counter) -> Load:
        return Load(force=compass.north * counter.runs)

    world = World(0.5, physics(torques=[push]))
    for components in ([], [Compass()], [Counter(3)], [Compass(), Counter(3)]):
        world.spawn(Particle(), *components)
    world.step(2)
    world.remove(4, Compass)
    world.step(2)
    assert world.bodies.velocity[:, 1].tolist() == [0, 0, 0, 3]


GAINS = np.array([0.5, 1.5, 2.5])
SETTINGS = SimpleNamespace(axes=[X, Y, Z])


def softened(value, limit=2.0):
    return value if abs(value) < limit else math.copysign(limit, value)


@numba.njit
def doubled(value):
    return 2 * value


def test_a_law_may_branch_loop_and_call_helpers():
    def make(scale):
        def along(k):
            return scale * GAINS[k] * SETTINGS.axes[k]

        @law
        def odd(body: State) -> Load:
            if body.mass > 5:
                return Load()
            total, k = Vector(), 0
            while k < len(GAINS):
                total += softened(math.exp(k), limit=3.0) * along(k)
                k += 1
            for axis in SETTINGS.axes:
                total -= axis * doubled(body.mass)
            if body.mass > 1:
                return Load(force=total, torque=Bivector(e12=np.tanh(body.mass)))
            return Load(force=total)

        return odd

    for scale in (1.0, -2.0):
        odd = make(scale)
        world = World(1.0, physics(torques=[odd]))
        for mass in (1.0, 2.0, 8.0):
            world.spawn(RigidBody(MOMENTS, mass))
        world.step()
        for entity, body in world.find(RigidBody):
            load = odd(State(mass=body.mass))
            assert close(body.mass * body.velocity, load.force) and close(world.body(entity).spin_momentum, load.torque)
        assert close(world.body(1).velocity, scale * Vector(0.5, 1.5 * math.e, 7.5) - Vector(2, 2, 2))


class Sums(Component):
    a: Vector
    b: Vector
    plane: Bivector
    turn: Rotor
    vector: Vector = Vector()
    bivector: Bivector = Bivector()
    rotor: Rotor = Rotor()
    number: float = 0.0


@rule
def work_out(body: State, s: Sums) -> None:
    a, b, plane, r = s.a, s.b, s.plane, s.turn
    s.vector = (a | plane) + a.project(b) - a.reject(plane) / 3 + a.reflect(b) + (r * a * ~r).grade(1) + plane.dual()
    s.vector += a.inverse() + body.point_from_own(a) + body.from_own(b) - b.normalized()
    s.bivector = (a ^ b) + plane.commutator(a ^ b) - r.rotate(plane) + r.log() + Bivector.from_dual(a) + a.dual()
    s.bivector += body.moments(body.omega) + body.omega_space + body.omega_own
    s.rotor = Rotor.exp(plane) * Rotor.between(a, b) * Rotor.from_plane_angle(plane, 2) * Rotor(scalar=1, e12=a.x)
    s.rotor *= r.slerp(body.own_rotor, 0.3) * Rotor.from_reflections(a, b) * r.inverse()
    s.number = (a | b) + abs(plane) + (plane | plane) + r.angle_to(body.rotor) + (a * b).scalar + (a == b) + (a != b)


@given(vectors, vectors, bivectors, rotors)
def test_the_algebra_compiles_to_what_it_is_in_python(a, b, plane, turn):
    inertia = Inertia.from_points([1, 2, 3, 4], np.random.default_rng(0).normal(size=(4, 3)))
    body, world, expected = RigidBody.from_inertia(inertia), World(systems=[work_out]), Sums(a, b, plane, turn)
    compiled = world.get(world.spawn(body, AngularState(OMEGA), Sums(a, b, plane, turn)), Sums)
    world.step()
    work_out(
        State(rotor=body.rotor, omega=OMEGA, moments=body.moments, axes=body.axes, center=inertia.center), expected
    )
    assert all(close(getattr(compiled, k), getattr(expected, k)) for k in ("vector", "bivector", "rotor", "number"))


@pytest.mark.parametrize(
    ("every", "after", "runs", "last"),
    [(None, False, 100, 0.99), (0.1, False, 10, 0.9), (0.1, True, 10, 1.0), (0.025, False, 40, 0.98)],
)
@pytest.mark.parametrize("order", [2, 4])
def test_when_a_rule_runs(every, after, runs, last, order):
    counting = rule(every=every)(count)
    world = tumbler(
        Counter(), dt=0.01, systems=[*physics(order=order), counting] if after else [counting, *physics(order=order)]
    )
    world.step(100)
    counter = world.get(1, Counter)
    assert (counter.runs, counter.last, counter.odd) == (runs, pytest.approx(last), False)


def test_a_rule_cannot_run_faster_than_the_tick_and_says_so():
    world = tumbler(Counter(), dt=0.01, systems=[rule(every=0.001)(count), *physics()])
    with pytest.warns(UserWarning, match="once a tick"):
        world.step(5)
    assert world.get(1, Counter).runs == 5


def test_a_rule_is_a_digital_controller_on_our_components():
    @rule(every=0.1)
    def brake(body: State, torque: Torque, damping: Damping, rigid: RigidBody) -> None:
        torque.body = -2.5 * body.omega
        rigid.mass += 1.0
        damping.coefficient = 0.0 if body.time < 0.95 else 1e6

    def build():
        world = World(0.01, [brake, *physics()])
        world.spawn(RigidBody(MOMENTS), AngularState(E12), Torque(), Damping(1), Gravity())
        return world

    world = build()
    world.step(100)
    assert world.body(1).omega.e12 == pytest.approx(0.9**10) and world.body(1).velocity.z == pytest.approx(-9.81)
    assert_repeatable(build, 300)


def crowd(count, *extra):
    random, world = np.random.default_rng(0), World(systems=[fade, *extra, *physics(torques=[align, wind])])
    strength, north = random.uniform(size=count), Vector.from_array(random.normal(size=(count, 3)))
    world.spawn_many(moments=MOMENTS, omega=random.normal(size=(count, 3)), components=[Compass(strength, north)])
    for k in range(1, count - 3, 3):
        world.spawn(Spring(k, other=k + 1 + k % 2 * 2, point=X, stiffness=2, damping=0.1))
    world.add(2, EnergyDamper(moment=1, coupling=1), Pivot(X + Y))
    world.add(3, Gravity(), Collider(Box(1, 1, 1)))
    world.spawn(Ground(point=-0.6 * Z))
    return world


def test_threads_strides_processors_and_snapshots_change_no_bit(monkeypatch):
    class Idle(esper.Processor):
        def process(self):
            pass

    digests = set()
    for threads, extra in ((1, []), (3, []), (2, [Idle()])):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        world = crowd(400, *extra)
        world.step(31)
        world.save("w.snapshot")
        for twin in (world.copy(), World.load("w.snapshot", systems=world.systems), world):
            twin.step(60)
            digests.add((twin.digest(), twin.energy()))
    assert len(digests) == 1
    assert_repeatable(lambda: crowd(40), 150)


def test_a_law_changes_no_bit_of_a_body_that_it_does_not_act_on():
    loads = [Torque(body=E12), Pivot(X + Y), Gravity(), EnergyDamper(moment=1, coupling=1)]
    plain, beside = tumbler(*loads), tumbler(*loads, torques=[align])
    beside.spawn(RigidBody(MOMENTS), Compass())
    for world in (plain, beside):
        world.step(50)
    assert plain.body(1).rotor == beside.body(1).rotor and plain.energy().dissipated == beside.energy().dissipated


def test_a_failed_tick_takes_back_what_rules_set():
    @rule
    def shrink(body: State, damping: Damping, counter: Counter) -> None:
        counter.runs += 1
        damping.coefficient -= 1.0

    world = tumbler(Damping(2.5), Counter(), systems=[shrink, *physics()])
    with pytest.raises(TickError, match=r"tick 3: entity 1 had Damping.coefficient set to -0.5 by <rule shrink>"):
        world.step(10)
    assert (world.tick, world.get(1, Counter).runs, world.get(1, Damping).coefficient) == (2, 2, 0.5)


@pytest.mark.parametrize(
    ("runs", "message"),
    [(3, "raise IndexError"), (-9, r"raise ValueError: too few \(.*line \d+\)"), (0, "force.*not finite")],
)
def test_a_law_that_fails_names_the_body(runs, message):
    @law
    def fussy(body: State, counter: Counter) -> Load:
        if counter.runs < 0 < body.time:
            raise ValueError("too few")
        return Load(force=GAINS[max(0, counter.runs)] / counter.runs * X)

    world = World(systems=physics(torques=[fussy]))
    ids = world.spawn_many(moments=MOMENTS, mass=np.ones(70), components=[Counter(1)])
    world.get(ids[40], Counter).runs = runs
    with pytest.raises(TickError, match=f"entity 41 .*{message}"):
        world.step(3)
    assert world.tick == 0 and not world.bodies.velocity.any()


TABLE, RANDOM = {"a": 1.0}, np.random.default_rng(0)


def forever(k):
    return 1.0 if k < 1 else forever(k - 1)


def bad_helper(v):
    return v.length  # here


REFUSED = {
    "x = TABLE['a']": "TABLE is a dict",
    "return Load(force=[1.0, body.mass][1] * X)": "makes a list",
    "x = np.zeros(3)": r"zeros\(int\) is not available",
    "x = RANDOM.normal()": "Random numbers",
    "x = np.random.normal()": "Random numbers",
    "print(body.mass)": "NUMBA_DISABLE_JIT",
    "x = missing": "missing is not defined",
    "x = body.spin": "no attribute 'spin'",
    "x = compass.strenght": "no attribute 'strenght'",
    "x = Load(torque=compass.north)": "torque must be a Bivector, not Vector",
    "compass.strength = 1.0": "cannot set Compass.strength. A rule can",
    "body.omega = Bivector()": "cannot assign to field 'omega'",
    "x = math.sin(compass.north)": r"sin\(Vector\) is not available",
    "x = compass.north.to_array()": "line",
    "x = forever(3)": "calls itself",
    "x = bad_helper(compass.north)": "no attribute 'length'",
    "import os": "cannot be compiled",
    "x = sum(k for k in (1, 2))": "cannot be compiled",
}


def defined(body, name="cell"):
    """A law as a notebook would define it."""
    import linecache

    source = f"@law\ndef bad(body: State, compass: Compass) -> Load:\n    {body}  # here\n    return Load()\n"
    linecache.cache[name], names = (len(source), None, source.splitlines(keepends=True), name), dict(globals())
    exec(compile(source, name, "exec"), names)
    return names["bad"]


@pytest.mark.parametrize("line", REFUSED)
def test_a_law_that_cannot_compile_gets_a_short_message_with_its_line(line):
    world = tumbler(Compass(), torques=[defined(line)])
    with pytest.raises(ValueError, match=REFUSED[line]) as caught:
        world.step()
    where, text, allowed = str(caught.value).splitlines()
    assert re.match(r".*, line \d+: cannot compile \w+\. ", where) and "numba" not in where
    assert (text.endswith("# here") or "forever" in text) and "may use" in allowed
    assert world.digest() == tumbler(Compass()).digest()


@pytest.mark.parametrize(
    ("line", "message"),
    [("return E12", "returns a Load, not Bivector"), ("if body.mass > 3: return", "None on others")],
)
def test_a_law_must_return_a_load(line, message):
    with pytest.raises(ValueError, match=f"(?s)cannot compile bad.*{message}"):
        tumbler(Compass(), torques=[defined(line)]).step()


@dataclass
class Plain:
    size: float


def takes_plain(body: State, plain: Plain): ...
def takes_bare(body: State, compass): ...
def takes_world(world: World): ...


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: law(takes_plain), "subclasses of Component.*plain is a Plain"),
        (lambda: law(takes_bare), "compass has no annotation"),
        (lambda: rule(takes_world), "must take a State first"),
        (lambda: rule(0.1), r"@rule\(every=0.1\)"),
        (lambda: rule(every=-1)(count), "every must be positive, not -1"),
        (lambda: World(systems=[align]), r"<law align> is no system"),
        (lambda: physics(torques=[fade]), "is a system, not a torque"),
        (lambda: tumbler(Compass(), torques=[align.function]).step(), "@law"),
    ],
)
def test_misuse_is_explained(act, message):
    with pytest.raises(ValueError, match=message):
        act()


def test_a_component_defined_twice_is_not_passed_over_in_silence():
    def define():
        class Fin(Component):
            area: float = 1.0

        @law
        def lift(body: State, fin: "Fin") -> Load:
            return Load(force=fin.area * Z)

        return Fin, lift

    with pytest.raises(ValueError, match="another of that name"):
        tumbler(define()[0](), torques=[define()[1]]).step()

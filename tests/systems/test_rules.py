"""What a flight controller needs of rules: matrices, noise, single wheels, thrusters and other bodies."""

import esper
import numba
import numpy as np
import pytest
from scipy import stats

from polhode.engine import (
    Bivector,
    Collisions,
    Component,
    Force,
    Hinge,
    Load,
    Matrix,
    Moments,
    Noise,
    Particle,
    ReactionWheels,
    RigidBody,
    State,
    Thruster,
    TickError,
    Vector,
    World,
)
from polhode.engine.components import noise as streams
from polhode.engine.testing import assert_conserved, assert_repeatable
from polhode.systems import law, physics, rule

BALL = Moments(i23=2, i31=2, i12=2)
SQUARE = Matrix(((0, 2, 1), (1, 1, 0), (3, 0, 1)))


class Sums(Component):
    a: Matrix = Matrix.zeros(3, 3)
    x: Matrix = Matrix.zeros(3)
    row: int = 0


@rule
def reckon(body: State, sums: Sums) -> None:
    wide = Matrix.block(((sums.a, Matrix.identity(3)),))
    sums.x = (sums.a @ SQUARE.T + wide[:, 3:]).solve(sums.a[sums.row] + Matrix((1, body.mass, wide[sums.row, -1])))
    sums.a = sums.a.replaced((sums.row, 0), sums.x @ sums.x)


def test_matrices_in_a_rule_have_pythons_bits_and_numpys_values():
    a = np.random.default_rng(0).normal(size=(40, 3, 3))
    world = World(systems=[reckon])
    ids = world.spawn_many(moments=np.ones((40, 3)), components=[Sums(a, row=np.arange(40) % 3)])
    world.step()
    for k, entity in enumerate(ids):
        reckon(State(), plain := Sums(a[k], row=k % 3))
        assert repr(world.get(entity, Sums)) == repr(plain)
        assert np.allclose(
            plain.x, np.linalg.solve(a[k] @ SQUARE.to_array().T + np.eye(3), a[k, k % 3] + (1, 1, k % 3 == 2))
        )
    world.get(ids[5], Sums).row = 3
    with pytest.raises(TickError, match=r"entity 6 had Sums\.a set to nan"):
        world.step()


def test_a_wrong_shape_names_the_line():
    @rule
    def wrong(body: State, sums: Sums) -> None:
        sums.x = sums.a @ Matrix.zeros(2)

    world = World(systems=[wrong])
    world.spawn(Particle(), Sums())
    with pytest.raises(
        ValueError, match=r"(?s)Matrix.zeros\(2\).*Shapes \(3, 3\) and \(2,\)|Shapes \(3, 3\) and \(2,\).*zeros"
    ):
        world.step()


class Drawn(Component):
    flat: float = 0.0
    bell: Vector = Vector()
    other: float = 0.0


@rule
def draw(body: State, drawn: Drawn, noise: Noise) -> None:
    drawn.flat, drawn.bell = noise.uniform(2, 5), noise.vector(0.5)


@rule
def draw_more(body: State, drawn: Drawn, noise: Noise) -> None:
    drawn.other = noise.uniform(2, 5)


def drawing(count=1, seed=7, rules=(draw,)):
    world = World(systems=[*rules, *physics()])
    world.spawn_many(moments=np.ones((count, 3)), components=[Drawn(), Noise(seed)])
    return world


def test_draws_have_their_distributions_and_are_independent():
    run = drawing(500, rules=(draw, draw_more)).record(
        400, extra={k: getattr(Drawn, k) for k in ("flat", "bell", "other")}
    )
    flat, bell, other = (run[name][1:] for name in ("flat", "bell", "other"))
    assert stats.kstest(flat.ravel(), stats.uniform(2, 3).cdf).pvalue > 0.01
    assert stats.kstest(bell.ravel(), stats.norm(0, 0.5).cdf).pvalue > 0.01 and 4.2 < abs(bell).max() / 0.5 < 6
    beside = [
        flat,
        other,
        *np.moveaxis(bell, 2, 0),
        np.roll(flat, 1, 0),
        np.roll(flat, 1, 1),
        np.roll(flat, (1, -1), (0, 1)),
    ]
    assert abs(np.corrcoef([each.ravel() for each in beside]) - np.eye(8)).max() < 4 / flat.size**0.5


def test_the_series_are_exact():
    x = np.geomspace(2.0**-53, 1, 2000)
    assert np.allclose(streams._log(x), np.log(x), 1e-14, 1e-16) and np.allclose(
        streams._sine(1.57 * x), np.sin(1.57 * x), 1e-14, 0
    )
    assert streams.stream_of(1234567) % 2**64 == 6457827717110365317  # SplitMix64's published first output


def test_a_draw_depends_only_on_the_seed_the_entity_and_the_tick(monkeypatch):
    def drawn(world, entity=2):
        world.step(until=50 * world.dt)
        return world.get(entity, Drawn).flat, world.get(entity, Drawn).bell

    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    usual, crowd, rewound = drawn(drawing(2)), drawing(20_000, rules=(draw_more, draw)), drawing(2)
    crowd.despawn(1)
    rewound.step(20)
    rewound.save("a.snapshot")
    assert usual == drawn(crowd) == drawn(World.load("a.snapshot", systems=rewound.systems))
    assert len({usual, drawn(drawing(2, seed=8)), drawn(drawing(2), 1)}) == 3
    assert_repeatable(lambda: drawing(40), 30)


def test_only_a_rule_draws():
    with pytest.raises(ValueError, match="cannot draw Noise"):

        @law
        def shaking(body: State, noise: Noise) -> Load:
            return Load(force=noise.vector())

    with pytest.raises(ValueError, match="Only a rule"):
        drawing().get(1, Noise).normal()
    draw(State(), tried := Drawn(), Noise(3))
    assert 2 < tried.flat < 5 and len(set(tried.bell)) == 3


class Order(Component):
    wheel: int = 0
    torque: float = 0.0


@rule
def spin_one(body: State, order: Order, wheels: ReactionWheels) -> None:
    wheels.torques[order.wheel] = order.torque if abs(wheels.momenta[order.wheel]) < 0.2999 else 0.0


PYRAMID = [Bivector.from_dual(Vector(x, y, 1)).normalized() for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))]


@pytest.mark.parametrize(("planes", "plane"), [(PYRAMID, PYRAMID[1]), (None, Bivector(e31=1))])
def test_a_rule_drives_one_wheel(planes, plane):
    world = World(0.01, [spin_one, *physics()])
    craft = world.spawn(RigidBody(BALL), ReactionWheels(planes=planes, max_torque=0.2, max_momentum=1), Order(1, 0.5))
    assert_conserved(world, 100)
    wheels = world.get(craft, ReactionWheels)
    assert wheels.momenta[:3] == pytest.approx((0, -0.2, 0)) and wheels.torques[1] == 0.5
    world.step(200)
    assert abs(world.body(craft).omega - 0.15 * plane) < 1e-12 and not wheels.torques.any()
    for order, cause in ((Order(4, 1), "wheel 4"), (Order(-5, 1), "wheel -5")):
        world.add(craft, order)
        with pytest.raises(TickError, match=cause):
            world.step()


def test_wheels_trade_momentum_and_the_body_feels_only_the_command():
    world = World(0.01, physics())
    wheels = ReactionWheels(planes=PYRAMID, max_torque=1, max_momentum=1, command=Bivector(e23=0.1))
    craft = world.spawn(RigidBody(BALL), wheels)
    wheels.torques = (0.1, -0.1, 0.1, 0)
    wheels.torques[3] = -0.1
    world.step(100)
    assert abs(world.body(craft).omega - Bivector(e23=0.05)) < 1e-8 and wheels.momenta[1] == pytest.approx(0.1)


@rule
def open_up(body: State, order: Order, thruster: Thruster) -> None:
    if thruster.force.x > 0:
        thruster.throttle += order.torque


@pytest.mark.parametrize("between", ["nothing", "a processor", "collisions"])
def test_a_rule_throttles_each_thruster(between):
    class Watcher(esper.Processor):
        def process(self, world):
            if world.tick == fails_at:
                raise RuntimeError

    world, fails_at = World(0.1, [open_up, *[Watcher()] * (between == "a processor"), *physics()]), -1
    world.spawn(*[Collisions()] * (between == "collisions"), "a tag")
    crafts = [world.spawn(RigidBody(BALL, mass=2), *order) for order in ([], [Order(torque=0.125)])]
    jets = [Thruster(craft, force=(way, 0, 0), throttle=0) for way in (1, -1) for craft in crafts]
    for jet in jets:
        world.spawn(jet)
    world.step(4)
    assert [jet.throttle for jet in jets] == [0, 0.5, 0, 0]
    assert world.body(crafts[1]).velocity.x == pytest.approx(0.1 * (1 + 2 + 3 + 4) / 8 / 2)
    jets[1].throttle, fails_at = 0.25, 6
    with pytest.raises((TickError, RuntimeError), match=r"^$|Thruster\.throttle set to 1\.125|Stopped in"):
        world.step(20)
    assert jets[1].throttle == 0.25 + (world.tick - 4) / 8 and world.tick == (6 if between == "a processor" else 10)


class Chaser(Component):
    target: int
    gap: Vector = Vector()


@rule
def chase(body: State, target: State, chaser: Chaser, force: Force) -> None:
    chaser.gap = target.position - body.position
    force.space = chaser.gap + 2.0 * (target.velocity - body.velocity)


def test_a_rule_reads_another_body_however_far_apart_they_are_kept(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    world = World(0.002, [chase, *physics()])
    leaders = world.spawn_many(
        moments=np.ones((100, 3)), position=np.outer(range(100), (1, 0, 0)), velocity=Vector(0, 1, 0)
    )
    parts = [Chaser(np.array(leaders[::-1])), Force()]
    chasers = world.spawn_many(moments=np.ones((100, 3)), velocity=Vector(0, 1, 0), components=parts)
    world.step(1001)
    gaps = [world.get(each, Chaser).gap.x for each in chasers]
    assert gaps == pytest.approx(np.arange(100)[::-1] * (1 + 2) * np.exp(-2), rel=3e-3)  # critically damped
    first = world.get(chasers[0], Chaser)
    world.despawn(first.target)
    world.step()
    assert first.gap.x == gaps[0]
    first.target = leaders[0]
    world.step()
    assert first.gap.x < 0
    first.target = world.spawn("no body")
    with pytest.raises(ValueError, match=f"Chaser.target = {first.target}, which is no body"):
        world.step()


def test_a_joints_rule_has_noise_and_another_body():
    @rule
    def track(body: State, hinge: Hinge, chaser: Chaser, noise: Noise, target: State) -> None:
        hinge.motor_rate = target.velocity.x + noise.uniform(0, 1e-3)

    world = World(systems=[track, *physics()])
    leader = world.spawn(Particle(velocity=Vector(0.7, 0, 0)))
    wheel = world.spawn(RigidBody(BALL), Chaser(leader), Noise())
    world.spawn(hinge := Hinge(wheel, point=Vector(), plane=Bivector(e12=1)))
    world.step(5)
    assert 0.7 < hinge.rate < 0.701


def test_a_link_is_named_and_only_python_changes_it():
    with pytest.raises(ValueError, match="`leader: int`"):

        @rule
        def lost(body: State, leader: State, chaser: Chaser) -> None: ...

    @rule
    def fickle(body: State, chaser: Chaser) -> None:
        chaser.target = 2

    world = World(systems=[fickle, chase, *physics()])
    world.spawn(Particle())
    world.spawn(Particle(), Chaser(1), Force())
    with pytest.raises(TickError, match="Only a processor"):
        world.step()

"""Contact impulses by projected Gauss–Seidel. It knows nothing of shapes or of the ground.

A contact joins two movers, or one mover and something fixed, so pairs of bodies can use it as it is.
Everything is in space. A contact's impulse acts on its first mover, and the opposite on its second.
"""

import math

from polhode.engine.internal import Triple, add, add_scaled, cross, dot, scale, sub
from polhode.systems.compiler.marks import routine
from polhode.systems.compiler.memory import Grid
from polhode.systems.compiler.rows import read, write

# A mover is one row: v, Ω, 1/m, and the three rows of the inverse inertia.
LINEAR, ANGULAR, MOBILITY, INVERSE_INERTIA, MOVER_WIDTH = 0, 3, 6, 7, 16

# A contact is one row. BIAS and TURN_BIAS are added to the relative velocity and spin before the contact
# law sees them. PUSH is the impulse at the point, and TWIST the impulse of spin and rolling friction.
FIRST, SECOND = 0, 1  # the movers' rows; SECOND is −1 for something fixed
NORMAL, FIRST_ARM, SECOND_ARM, BIAS, TURN_BIAS, PUSH, TWIST = 2, 5, 8, 11, 14, 17, 20
FRICTION, PATCH, ROLLING = 23, 24, 25  # μ, the patch's friction radius ρ, and the rolling resistance
_RESPONSE = 26  # the most velocity that a unit impulse gives: normal, tangential, spin and rolling
CONTACT_WIDTH = 30

_MAX_SWEEPS = 40
_TOLERANCE = 1e-5  # of a sweep's largest change, relative to the largest normal impulse


def _turning(movers: Grid, m: int, twist: Triple) -> Triple:
    """I⁻¹(twist)"""
    return (
        dot(read(movers, m, INVERSE_INERTIA), twist),
        dot(read(movers, m, INVERSE_INERTIA + 3), twist),
        dot(read(movers, m, INVERSE_INERTIA + 6), twist),
    )


def _nudge(movers: Grid, m: int, arm: Triple, push: Triple, twist: Triple) -> None:
    write(movers, m, LINEAR, add_scaled(read(movers, m, LINEAR), movers[m, MOBILITY], push))
    write(movers, m, ANGULAR, add(read(movers, m, ANGULAR), _turning(movers, m, add(cross(arm, push), twist))))


def apply(movers: Grid, contacts: Grid, c: int, push: Triple, twist: Triple) -> None:
    """Add to a contact's impulse, and move its movers accordingly."""
    write(contacts, c, PUSH, add(read(contacts, c, PUSH), push))
    write(contacts, c, TWIST, add(read(contacts, c, TWIST), twist))
    _nudge(movers, int(contacts[c, FIRST]), read(contacts, c, FIRST_ARM), push, twist)
    if contacts[c, SECOND] >= 0.0:
        _nudge(movers, int(contacts[c, SECOND]), read(contacts, c, SECOND_ARM), scale(-1.0, push), scale(-1.0, twist))


def _relative(movers: Grid, contacts: Grid, c: int) -> tuple[Triple, Triple]:
    first, second = int(contacts[c, FIRST]), int(contacts[c, SECOND])
    spin = read(movers, first, ANGULAR)
    velocity = add(read(movers, first, LINEAR), cross(spin, read(contacts, c, FIRST_ARM)))
    if second >= 0:
        other = read(movers, second, ANGULAR)
        velocity = sub(velocity, add(read(movers, second, LINEAR), cross(other, read(contacts, c, SECOND_ARM))))
        spin = sub(spin, other)
    return add(velocity, read(contacts, c, BIAS)), add(spin, read(contacts, c, TURN_BIAS))


def across(normal: Triple, v: Triple) -> Triple:
    """The part of v within the contact plane."""
    return add_scaled(v, -dot(v, normal), normal)


def _largest_eigenvalue(xx: float, yy: float, xy: float) -> float:
    return 0.5 * (xx + yy) + math.sqrt(0.25 * (xx - yy) * (xx - yy) + xy * xy)


@routine
def measure(movers: Grid, contacts: Grid, count: int) -> None:
    """Work out how readily each contact yields. Call it before `solve`, once the arms are known."""
    for c in range(count):
        n = read(contacts, c, NORMAL)
        u = cross(n, (1.0, 0.0, 0.0) if abs(n[0]) < 0.7 else (0.0, 1.0, 0.0))
        u = scale(1.0 / math.sqrt(dot(u, u)), u)
        v = cross(n, u)
        for k in range(4):
            contacts[c, _RESPONSE + k] = 0.0
        for side in range(2 if contacts[c, SECOND] >= 0.0 else 1):
            m, arm = int(contacts[c, FIRST + side]), read(contacts, c, FIRST_ARM + 3 * side)
            rn, ru, rv = cross(arm, n), cross(arm, u), cross(arm, v)
            tu = _turning(movers, m, ru)
            sliding = _largest_eigenvalue(dot(ru, tu), dot(rv, _turning(movers, m, rv)), dot(rv, tu))
            contacts[c, _RESPONSE] += movers[m, MOBILITY] + dot(rn, _turning(movers, m, rn))
            contacts[c, _RESPONSE + 1] += movers[m, MOBILITY] + sliding
            if contacts[c, PATCH] > 0.0:
                contacts[c, _RESPONSE + 2] += dot(n, _turning(movers, m, n))
            if contacts[c, ROLLING] > 0.0:
                su, sv = _turning(movers, m, u), _turning(movers, m, v)
                contacts[c, _RESPONSE + 3] += _largest_eigenvalue(dot(u, su), dot(v, sv), dot(v, su))


def _share(slide: float, spin: float, slide_response: float, spin_response: float, limit: float) -> float:
    """The λ ≥ 0 that brings (slide/(D₁ + λ), spin/(D₂ + λ)) within `limit`. It is zero while both stick."""
    extra = max(0.0, slide / limit - slide_response, spin / limit - spin_response)
    for _ in range(20):  # Newton's method on 1/length rises steadily to the root
        a, b = slide / (slide_response + extra), spin / (spin_response + extra)
        square = a * a + b * b
        excess = math.sqrt(square) / limit - 1.0
        if excess <= 1e-12:
            break
        extra += excess * square / (a * a / (slide_response + extra) + b * b / (spin_response + extra))
    return extra


def _rub(movers: Grid, contacts: Grid, c: int, pressed: float) -> float:
    """Coulomb and Contensou: (force, torque/ρ) opposes the slip (v_t, ρ ω_n), and is at most μN long."""
    n, push, limit = read(contacts, c, NORMAL), read(contacts, c, PUSH), contacts[c, FRICTION] * pressed
    old_slide, old_twist = across(n, push), dot(read(contacts, c, TWIST), n)
    slide, twist, patch = (0.0, 0.0, 0.0), 0.0, contacts[c, PATCH]
    if limit > 0.0:
        velocity, spin = _relative(movers, contacts, c)
        slide_response, spin_response = contacts[c, _RESPONSE + 1], patch * patch * contacts[c, _RESPONSE + 2]
        slide = sub(scale(slide_response, old_slide), across(n, velocity))
        if spin_response > 0.0:
            twist = spin_response * old_twist / patch - patch * dot(spin, n)
        else:
            spin_response = slide_response
        extra = _share(math.sqrt(dot(slide, slide)), abs(twist), slide_response, spin_response, limit)
        slide, twist = scale(1.0 / (slide_response + extra), slide), patch * twist / (spin_response + extra)
    change = sub(slide, old_slide)
    apply(movers, contacts, c, change, scale(twist - old_twist, n))
    return dot(change, change) + ((twist - old_twist) * (twist - old_twist) / (patch * patch) if patch > 0.0 else 0.0)


def _resist_rolling(movers: Grid, contacts: Grid, c: int, pressed: float) -> float:
    """A torque within the contact plane opposes rolling, and is at most (rolling resistance) · N."""
    n, length = read(contacts, c, NORMAL), contacts[c, ROLLING]
    old = across(n, read(contacts, c, TWIST))
    new = add_scaled(old, -1.0 / contacts[c, _RESPONSE + 3], across(n, _relative(movers, contacts, c)[1]))
    size = math.sqrt(dot(new, new))
    change = sub(scale(length * pressed / size, new) if size > length * pressed else new, old)
    apply(movers, contacts, c, (0.0, 0.0, 0.0), change)
    return dot(change, change) / (length * length)


def _settled(movers: Grid, contacts: Grid, change: float, largest: float) -> bool:
    """Near rest the error must also be small beside the motion that is left, or it would keep a jitter alive."""
    m = int(contacts[0, FIRST])
    velocity, swing = read(movers, m, LINEAR), cross(read(movers, m, ANGULAR), read(contacts, 0, FIRST_ARM))
    moving = (dot(velocity, velocity) + dot(swing, swing)) / (movers[m, MOBILITY] * movers[m, MOBILITY])
    return change <= 1e-6 * moving + 1e-22 * largest * largest


@routine
def solve(movers: Grid, contacts: Grid, count: int) -> None:
    """Improve the contacts' impulses until none pulls, none approaches, and friction obeys its law.

    With high friction that need not converge. Then friction is left as it is, and the normal impulses, which
    always converge, are finished alone: an error in them would let a body sink.
    """
    for sweep in range(2 * _MAX_SWEEPS):
        change = largest = 0.0
        for c in range(count):
            n = read(contacts, c, NORMAL)
            old = dot(read(contacts, c, PUSH), n)
            pressed = max(0.0, old - dot(_relative(movers, contacts, c)[0], n) / contacts[c, _RESPONSE])
            if pressed == 0.0 and old == 0.0:
                continue
            apply(movers, contacts, c, scale(pressed - old, n), (0.0, 0.0, 0.0))
            change = max(change, (pressed - old) * (pressed - old))
            if sweep < _MAX_SWEEPS:
                change = max(change, _rub(movers, contacts, c, pressed))
                if contacts[c, _RESPONSE + 3] > 0.0:
                    change = max(change, _resist_rolling(movers, contacts, c, pressed))
            if pressed == 0.0:  # nothing may be left, not even rounding, or it would count as touching
                apply(movers, contacts, c, scale(-1.0, read(contacts, c, PUSH)), scale(-1.0, read(contacts, c, TWIST)))
            largest = max(largest, pressed)
        if change <= _TOLERANCE * _TOLERANCE * largest * largest and _settled(movers, contacts, change, largest):
            break

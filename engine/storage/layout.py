"""Where each number of a body lives.

A column is named by the index of its first row. Rows come in three tiers, each one array, and a world
makes a tier only when a component asks for it, so free bodies pay for nothing else.
"""

from typing import Literal, NamedTuple, TypeAlias

# One bit for each kind of stored component.
RIGID, PARTICLE, SPINNING, VISUAL, TORQUED, FORCED, DAMPED, FALLING = (1 << bit for bit in range(8))
PIVOTED, ORBITING, GRADED, WHEELED, SLOSHING, CONTROLLED, COLLIDING = (1 << bit for bit in range(8, 15))
PUSHED = 1 << 15  # no component: the world has had loads from a spring, a profile or the user's code
BODY = RIGID | PARTICLE
LOADED = (1 << 16) - TORQUED

MAX_CONTACTS = 8
CONTACT_SLOT = 7  # the feature's number plus one, then six impulses

Role: TypeAlias = Literal["state", "ledger", "setting", "look", "scratch"]
"""A tick changes state, ledgers and scratch. The digest covers state and settings; files, all but scratch."""


class Column(NamedTuple):
    name: str
    tier: int
    start: int  # within the tier
    size: int
    role: Role
    kinds: int  # the column is in use while any of these kinds is


COLUMNS: dict[int, Column] = {}
TIER_STARTS = [0]


def _end() -> int:
    return sum(column.size for column in COLUMNS.values())


def _column(name: str, size: int, role: Role, kinds: int) -> int:
    at = _end()
    COLUMNS[at] = Column(name, len(TIER_STARTS) - 1, at - TIER_STARTS[-1], size, role, kinds)
    return at


# In each tier the state and ledgers come first, so that one copy backs them up.
ROTOR = _column("rotor", 4, "state", BODY)
OMEGA = _column("omega", 3, "state", BODY)
POSITION = _column("position", 3, "state", BODY)
VELOCITY = _column("velocity", 3, "state", BODY)
MOMENTS = _column("moments", 3, "setting", BODY)
MASS = _column("mass", 1, "setting", BODY)
KINDS = _column("kinds", 1, "look", BODY)
TURN = _column("turn", 4, "scratch", BODY)  # from the Euler system to the rotor system
AXES = _column("axes", 4, "setting", COLLIDING)
CENTER = _column("center", 3, "setting", COLLIDING)
VISUAL_SHAPE = _column("visual.shape", 1, "look", 0)
VISUAL_COLOR = _column("visual.color", 1, "look", 0)

TIER_STARTS.append(_end())
WORK = _column("work", 1, "ledger", LOADED)
DISSIPATED = _column("dissipated", 1, "ledger", LOADED)
IMPULSE = _column("angular_impulse", 3, "ledger", LOADED)
PENDING = _column("pending", 9, "state", PUSHED)  # force, body torque and space torque for the next tick
WHEEL_MOMENTUM = _column("wheels.momentum", 3, "state", WHEELED)
SLUG_OMEGA = _column("damper.omega", 3, "state", SLOSHING)
HELD = _column("held", 9, "scratch", PUSHED)  # the same three, for this tick
ELASTIC = _column("elastic", 6, "scratch", PUSHED)  # force and body torque of springs
TORQUE_BODY = _column("torque.body", 3, "setting", TORQUED)
TORQUE_SPACE = _column("torque.space", 3, "setting", TORQUED)
FORCE_BODY = _column("force.body", 3, "setting", FORCED)
FORCE_SPACE = _column("force.space", 3, "setting", FORCED)
FORCE_AT = _column("force.at", 3, "setting", FORCED)
DAMPING = _column("damping", 1, "setting", DAMPED)
GRAVITY = _column("gravity", 3, "setting", FALLING)
PIVOT = _column("pivot.point", 3, "setting", PIVOTED)
ANCHOR = _column("pivot.anchor", 3, "setting", PIVOTED)
CENTRAL_MU = _column("central.mu", 1, "setting", ORBITING)
CENTRAL_AT = _column("central.center", 3, "setting", ORBITING)
GRADIENT_MU = _column("gradient.mu", 1, "setting", GRADED)
GRADIENT_AT = _column("gradient.center", 3, "setting", GRADED)
WHEEL_COMMAND = _column("wheels.command", 3, "setting", WHEELED)
WHEEL_MAX_TORQUE = _column("wheels.max_torque", 1, "setting", WHEELED)
WHEEL_MAX_MOMENTUM = _column("wheels.max_momentum", 1, "setting", WHEELED)
SLUG_MOMENT = _column("damper.moment", 1, "setting", SLOSHING)
SLUG_COUPLING = _column("damper.coupling", 1, "setting", SLOSHING)
TARGET = _column("controller.target", 4, "setting", CONTROLLED)
CONTROL_STIFFNESS = _column("controller.stiffness", 1, "setting", CONTROLLED)
CONTROL_DAMPING = _column("controller.damping", 1, "setting", CONTROLLED)

TIER_STARTS.append(_end())
CONTACTS = _column("contact.memory", MAX_CONTACTS * CONTACT_SLOT, "state", COLLIDING)
CONTACT_POINT = _column("contact.point", 3, "ledger", COLLIDING)
CONTACT_FORCE = _column("contact.force", 3, "ledger", COLLIDING)
BEFORE = _column("before", 6, "scratch", COLLIDING)  # v and Ω before the latest kick
PUSH = _column("push", 6, "scratch", COLLIDING)  # that kick's impulses from loads with no potential
REBOUND = _column("rebound", MAX_CONTACTS, "scratch", COLLIDING)
TALLY = _column("tally", 3, "scratch", COLLIDING)  # this tick's energy from contact, friction work, impact
COLLIDER_SHAPE = _column("collider.shape", 1, "setting", COLLIDING)
FRICTION = _column("collider.friction", 1, "setting", COLLIDING)
RESTITUTION = _column("collider.restitution", 1, "setting", COLLIDING)
PATCH_RADIUS = _column("collider.patch_radius", 1, "setting", COLLIDING)
ROLLING = _column("collider.rolling_resistance", 1, "setting", COLLIDING)

END = _end()
SHAPE_COLUMNS = (VISUAL_SHAPE, COLLIDER_SHAPE)  # these hold an index into a pool of shapes


def tier_rows(tier: int, *roles: Role) -> int:
    """How many rows a tier has, or how many of them have these roles."""
    return sum(c.size for c in COLUMNS.values() if c.tier == tier and (c.role in roles or not roles))

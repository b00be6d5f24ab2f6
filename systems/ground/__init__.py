"""Bodies on the ground, by a nonsmooth RATTLE scheme (see docs/method.md).

`press` follows the opening kick. It finds the impulses with which the coming free motion ends on the ground
and, where friction holds, does not slip halfway. `release` follows the closing kick, and makes the
velocities obey the contact and impact laws. Solving for velocities alone, once a tick, would let bodies
sink and would bleed energy from anything that rolls.
"""

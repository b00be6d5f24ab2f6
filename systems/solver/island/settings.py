"""The user's budgets and tolerances, and the scales from which their defaults follow.

r is the radius of the smaller of a pair's two parts, and g the acceleration with which its loads press it together.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from polhode.engine import SolverSettings
from polhode.engine.internal import where
from polhode.systems.compiler.marks import formula
from polhode.systems.runtime.arithmetic import larger, smaller

_SCALED = -1.0  # in place of a setting that scales with the bodies

_GRAVITY = 9.81  # m/s². With r it makes a speed that suits a part of any size, whatever the tick and the loads.
_TOLERANCE = 5e-3  # of that speed: a tick at the usual length then sinks by less than a thousandth of r
_OF_SPEED, _OF_FALL = 0.1, 0.3  # an error within both is lost in the motion, and shrinks with the tick
_ROUGHLY = 1.0  # of the second alone, unless the settings are precise: a pile then sinks by no more than it would fall
_DEPENETRATION = 3.0  # of √(g r): enough to keep a marble on a board that a player tilts by setting its rotor
_SLOP = 1e-4  # of r: too little to see, and more than a quiet stack sinks
_BEARING = 1e-3  # of r: more than a solve within the tolerance leaves at a point that bears a weight

_BRIEFEST_BOUNCE = 1 / 8  # of a tick. The height of such a bounce is the gap at which a point touches,
_LEAST_GAP, _MOST_GAP = 1e-7, 1e-4  # but within these fractions of r: well above rounding, and unseen.
_LOW_BOUNCE = 0.05  # of √(g r). Only below this speed are bounces dropped that would all be over within two ticks.
_WEIGHT = 0.01  # of the lighter body's. A contact that gives less is not loaded, as between hanging balls.


class Settings(NamedTuple):
    max_substeps: int
    max_iterations: int
    max_impacts: int
    tolerance: float
    slop: float
    restitution_threshold: float
    max_depenetration_speed: float
    precise: int


@lru_cache(maxsize=8)
def settings_of(given: SolverSettings) -> Settings:
    scaled = given.tolerance, given.slop, given.restitution_threshold, given.max_depenetration_speed
    values: list[Any] = [given.max_substeps, given.max_iterations, given.max_impacts]
    values += [_SCALED if value is None else value for value in scaled] + [int(given.precise)]
    return Settings(*values)


@formula
def _or(setting: float, default: float) -> float:
    return where(setting == _SCALED, default, setting)


@formula
def tolerance(settings: Settings, size: float, speed: float, fall: float) -> float:
    """A pair in a crowd, whose bodies move at this `speed` and gain the speed `fall` in a tick, may be left more."""
    loose = where(settings.precise != 0, smaller(_OF_SPEED * speed, _OF_FALL * fall), _ROUGHLY * fall)
    return _or(settings.tolerance, larger(_TOLERANCE * np.sqrt(_GRAVITY * size), loose))


@formula
def slop(settings: Settings, size: float) -> float:
    return _or(settings.slop, _SLOP * size)


@formula
def bearing_gap(size: float) -> float:
    """The gap within which a point that bears a weight still touches."""
    return _BEARING * size


@formula
def depenetration_speed(settings: Settings, size: float) -> float:
    return _or(settings.max_depenetration_speed, _DEPENETRATION * np.sqrt(_GRAVITY * size))


@formula
def touching_gap(pull: float, size: float, dt: float) -> float:
    flight = _BRIEFEST_BOUNCE * dt
    return larger(_LEAST_GAP * size, smaller(pull * flight * flight / 8.0, _MOST_GAP * size))


@formula
def resting_speed(settings: Settings, restitution: float, pull: float, size: float, dt: float) -> float:
    """A point that touches, and comes or goes more slowly than this, is at rest along the normal: it has no impact."""
    gap = touching_gap(pull, size, dt)
    dying = smaller((1.0 - restitution) * pull * dt, _LOW_BOUNCE * np.sqrt(pull * size))
    dying = smaller(dying, _or(settings.restitution_threshold, dying))
    return larger(larger(np.sqrt(2.0 * pull * gap), gap / dt), dying)


@formula
def restitution_at(settings: Settings, restitution: float, speed: float, resting: float) -> float:
    """That of an impact at this speed of approach. Left to itself, it bounces unless it would come back at rest."""
    bounces = where(
        settings.restitution_threshold == _SCALED, restitution * speed > resting, speed > settings.restitution_threshold
    )
    return where(bounces, restitution, 0.0)


@formula
def least_load(mass: float, pull: float, size: float, dt: float) -> float:
    return mass * (_WEIGHT * pull + _LEAST_GAP * size / (dt * dt))

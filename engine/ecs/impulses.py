"""Changes that take no time: impulses, and a change of a body's moments. Each enters the ledger."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from polhode.engine.algebra.base import summed
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.checks import Array
from polhode.engine.columns import layout
from polhode.engine.columns.schema import schema_of
from polhode.engine.components.collisions import KINEMATIC
from polhode.engine.components.pivot import Pivot
from polhode.engine.ecs.balance import Sample
from polhode.engine.inertia.inertia import Inertia
from polhode.engine.inertia.moments import Moments, check_spin
from polhode.engine.storage.store import Store

_PIVOT = schema_of(Pivot)


def _tensor(body: Sample, moments: Moments) -> Array:
    """About the pivot, if it has one."""
    return Inertia(moments, mass=body[layout.MASS]).tensor(about=body[_PIVOT["point"]])


def _rate(tensor: Array, momentum: Bivector) -> Bivector:
    """I⁻¹(L), with none in a plane that has no moment."""
    moments = np.diag(tensor)
    if np.count_nonzero(tensor) > np.count_nonzero(moments):
        return Bivector.from_array(np.linalg.pinv(tensor, 1e-14, hermitian=True) @ momentum.to_array())
    return Bivector.from_array(np.divide(momentum.to_array(), moments, np.zeros(3), where=moments > 0))


@contextmanager
def _entered(store: Store, slot: int) -> Iterator[Sample]:
    if store.asking:
        raise ValueError("A torque function is asked about trial states, so it may only apply loads. Use a processor.")
    table, body = store.table, Sample(store.table, slot)
    energy, momentum = summed(body.kinetic_energy()), body.momentum_balance()[0]
    yield body
    table.require(layout.LEDGER)
    table.view(layout.WORK)[0, slot] += summed(body.kinetic_energy()) - energy
    table.view(layout.IMPULSE)[:, slot] += (body.momentum_balance()[0] - momentum).to_array()


def strike(store: Store, entity: int, push: Vector, twist: Bivector) -> None:
    """Δp = `push` in space, and ΔL = `twist` about the centre of mass, in the body frame."""
    with _entered(store, store.table.slots[entity]) as body:
        if not body[KINEMATIC]:
            twist -= body[_PIVOT["point"]] ^ (~body[layout.ROTOR]).rotate(push)
            store.change(entity, layout.VELOCITY, body[layout.VELOCITY] + push / body[layout.MASS])
            if body[layout.CORE["spinning"]]:
                store.change(
                    entity, layout.OMEGA, body[layout.OMEGA] + _rate(_tensor(body, body[layout.MOMENTS]), twist)
                )


def change_moments(store: Store, entity: int, moments: Moments) -> None:
    with _entered(store, store.table.slots[entity]) as body:
        tensor, before = _tensor(body, moments), body[layout.OMEGA]
        momentum = _tensor(body, body[layout.MOMENTS]) @ before.to_array()
        check_spin(np.diag(tensor), momentum, "The angular momentum")
        store.change(entity, layout.OMEGA, _rate(tensor, Bivector.from_array(momentum)))
        try:
            store.change(entity, layout.MOMENTS, moments)
        except ValueError:
            store.change(entity, layout.OMEGA, before)
            raise


def omega_for(body: Sample, momentum: Bivector) -> Bivector:
    """The Ω at which a body has this spin momentum, with what its wheels and its damper hold."""
    moments: Moments = body[layout.MOMENTS]
    own = momentum - (body.spin_momentum() - moments(body[layout.OMEGA]))
    check_spin(moments.to_array(), own.to_array(), "spin_momentum")
    return _rate(np.diag(moments.to_array()), own)

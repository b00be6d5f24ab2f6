"""What many tests share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from polhode.engine import AngularState, Bivector, Moments, Multivector, RigidBody, Rotor, Vector, World
from polhode.systems import physics

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-c", "from polhode.app.cli import main; main()"]
X, Y, Z = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1)
E23, E31, E12 = Bivector(e23=1), Bivector(e31=1), Bivector(e12=1)
MOMENTS = Moments(i23=1, i31=2, i12=2.5)
OMEGA = Bivector(e23=1, e31=2, e12=3)


def _arrays(size):
    values = st.lists(st.integers(-3000, 3000).map(lambda k: k / 1000), min_size=size, max_size=size)
    return values.filter(lambda v: np.linalg.norm(v) > 0.1)


vectors = _arrays(3).map(Vector.from_array)
bivectors = _arrays(3).map(Bivector.from_array)
rotors = _arrays(4).map(Rotor.from_array)
multivectors = _arrays(8).map(Multivector.from_array)
moments = st.tuples(*[st.floats(0.01, 1)] * 3).map(lambda s: Moments(i23=s[1] + s[2], i31=s[2] + s[0], i12=s[0] + s[1]))


def close(a, b, tolerance=1e-11):
    """Whether two numbers or elements of any grades agree."""
    return bool(np.all((Multivector() + a - b).modulus() <= tolerance))


def tumbler(*components, dt=1 / 240, systems=None, **options):
    """A world whose entity 1 is the reference body."""
    world = World(dt, systems or physics(**options))
    world.spawn(RigidBody(MOMENTS), AngularState(OMEGA), *components)
    return world


def textbook(tensor, omega, seconds, torque=None, rotor=Rotor(), held=(0, 0, 0)):
    """Euler's vector equations under SciPy. `torque(t, matrix, omega)` and `held` are in the body frame."""
    tensor = np.diag(tensor) if np.ndim(tensor) == 1 else tensor

    def rates(t, state):
        w, v, s = state[:3], state[3:6], state[6]
        load = torque(t, Rotation.from_quat(state[3:]).as_matrix(), w) if torque else 0
        change = np.linalg.solve(tensor, load - np.cross(w, tensor @ w + held))
        return [*change, *(s * w + np.cross(v, w)) / 2, -v @ w / 2]

    start = [*omega.to_array(), *rotor.to_quaternion(scalar_first=False)]
    end = solve_ivp(rates, (0, seconds), start, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    return Rotor.from_quaternion(end[3:], scalar_first=False), Bivector.from_array(end[:3])


PINNED = ROOT / "tests/data/digests.txt"
"""What DIGESTS prints. A change of the physics changes it: then write it anew. `toss` is left out, since it starts
from a fit by LAPACK, whose last bits depend on the processor.
"""
DIGESTS = """
import importlib
from polhode.app.catalog import built_in
for name in [each for each in built_in() if each != "toss"]:
    small = {"swarm": {"count": 40}, "dice": {"count": 2}, "dominoes": {"count": 2}}.get(name, {})
    world = importlib.import_module("polhode.scenes." + name).build(**small)
    world.step(130 if name == "dice" else 12)
    print(name, world.digest())
"""


def python(code, **environment):
    """What some code prints in a new process."""
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout

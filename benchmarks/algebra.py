"""Operations on single elements in plain Python, beside the least that a class with three slots can do."""

import math
import timeit
from functools import partial

from benchmarks.measure import heading, race, row
from polhode.engine import Bivector, Rotor, Vector


class Plain:
    """It checks nothing, is mutable, and knows no batches."""

    __slots__ = ("x", "y", "z")

    def __init__(self, x: float, y: float, z: float) -> None:
        self.x = x
        self.y = y
        self.z = z

    def __add__(self, b: "Plain") -> "Plain":
        return Plain(self.x + b.x, self.y + b.y, self.z + b.z)

    def __sub__(self, b: "Plain") -> "Plain":
        return Plain(self.x - b.x, self.y - b.y, self.z - b.z)

    def __neg__(self) -> "Plain":
        return Plain(-self.x, -self.y, -self.z)

    def __rmul__(self, k: float) -> "Plain":
        return Plain(k * self.x, k * self.y, k * self.z)

    def __truediv__(self, k: float) -> "Plain":
        return Plain(self.x / k, self.y / k, self.z / k)

    def __or__(self, b: "Plain") -> float:
        return self.x * b.x + self.y * b.y + self.z * b.z

    def __xor__(self, b: "Plain") -> "Plain":
        return Plain(self.y * b.z - self.z * b.y, self.z * b.x - self.x * b.z, self.x * b.y - self.y * b.x)

    def __eq__(self, b: object) -> bool:
        return isinstance(b, Plain) and self.x == b.x and self.y == b.y and self.z == b.z

    def modulus(self) -> float:
        return math.sqrt(self.x * self.x + self.y * self.y + self.z * self.z)

    def normalized(self) -> "Plain":
        return self / self.modulus()


class PlainRotor:
    __slots__ = ("s", "x", "y", "z")

    def __init__(self, s: float, x: float, y: float, z: float) -> None:
        self.s = s
        self.x = x
        self.y = y
        self.z = z

    def __mul__(self, b: "PlainRotor") -> "PlainRotor":
        return PlainRotor(
            self.s * b.s - self.x * b.x - self.y * b.y - self.z * b.z,
            self.s * b.x + b.s * self.x - self.y * b.z + self.z * b.y,
            self.s * b.y + b.s * self.y - self.z * b.x + self.x * b.z,
            self.s * b.z + b.s * self.z - self.x * b.y + self.y * b.x,
        )

    def rotate(self, v: Plain) -> Plain:
        s, a, b, c = self.s, self.x, self.y, self.z
        p, q, r = 2 * (v.y * c - v.z * b), 2 * (v.z * a - v.x * c), 2 * (v.x * b - v.y * a)
        return Plain(v.x + q * c - r * b + s * p, v.y + r * a - p * c + s * q, v.z + p * b - q * a + s * r)


OPERATIONS = (
    *("Vector(1.0, 2.0, 3.0)", "a.x", "a + b", "a - b", "-a", "2.5 * a", "a / 2.5", "a | b", "a ^ b", "a == same"),
    *("a.modulus()", "a.normalized()", "r.rotate(a)", "r * r"),
)


def main() -> None:
    heading("The algebra in Python", "operation", "ns", "plain class (ns)", "ratio")
    ours, plain = (
        {"Vector": kind, "a": kind(1.0, 2.0, 3.0), "same": kind(1.0, 2.0, 3.0), "b": kind(0.5, -1.0, 2.0), "r": rotor}
        for kind, rotor in (
            (Vector, Rotor.from_plane_angle(Bivector(e23=1, e12=2), 1.0)),
            (Plain, PlainRotor(0.5, 0.5, 0.5, 0.5)),
        )
    )
    for code in OPERATIONS:
        times = race(*(partial(timeit.Timer(code, globals=names).timeit, 20_000) for names in (ours, plain)), rounds=15)
        name = code.replace("|", "\\|")
        row([f"`{name}`", *(f"{time / 20_000 * 1e9:.0f}" for time in times), f"{times[0] / times[1]:.1f}"])

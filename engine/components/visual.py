"""How a body is drawn."""

from typing import TypeAlias

from polhode.engine import checks
from polhode.engine.columns.component import Component
from polhode.engine.columns.schema import column
from polhode.engine.inertia.shapes import Shape

Color: TypeAlias = tuple[int, int, int]


class Visual(Component):
    """The shape to draw, in the body's own axes. With no `color`, each face takes that of its plane.

    A body with no Visual is drawn as the solid box that has its moments.
    """

    __slots__ = ()
    shape: Shape = column(role="look", plain=False)
    """What is drawn, in the body's own axes."""
    paint: int = column(default=0, role="look", init=False)  # zero for no colour, else one more than 0xRRGGBB

    def __init__(self, shape: Shape, *, color: Color | None = None) -> None:
        super().__init__(shape=shape, color=color)

    @property
    def color(self) -> Color | None:
        """Red, green and blue from 0 to 255; or None for the colours of the planes."""
        if not (paint := self._read(self._schema["paint"])):
            return None
        red, green, blue = (paint - 1).to_bytes(3)
        return red, green, blue

    @color.setter
    def color(self, color: Color | None) -> None:
        paint = 0 if color is None else 1 + int.from_bytes(bytes(checks.color("Visual color", color)))
        self._write(self._schema["paint"], paint)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(shape={self.shape!r}, color={self.color!r})"

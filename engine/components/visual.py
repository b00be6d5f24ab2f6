"""How a body is drawn."""

from typing import TypeAlias

from polhode.engine import checks
from polhode.engine.components.stored import Field, Stored, shape_field
from polhode.engine.inertia.shapes import Shape
from polhode.engine.storage import layout

Color: TypeAlias = tuple[int, int, int]


def _pack(name: str, color: Color | None) -> tuple[int]:
    """Zero for no colour, else one more than 0xRRGGBB."""
    if color is None:
        return (0,)
    values = checks.array(name, color)
    if values.shape != (3,) or (values % 1).any() or values.min() < 0 or values.max() > 255:
        raise ValueError(f"{name} must be three whole numbers from 0 to 255, not {checks.brief(color)}.")
    return (1 + int.from_bytes(bytes(map(int, values))),)


def _unpack(values: list[float]) -> Color | None:
    if not values[0]:
        return None
    red, green, blue = (int(values[0]) - 1).to_bytes(3)
    return red, green, blue


class Visual(Stored):
    """The shape to draw, in the body's own axes. With no `color`, each face takes that of its plane.

    A body with no Visual is drawn as the solid box that has its moments.
    """

    __slots__ = ()
    _KIND, _COLUMNS = layout.VISUAL, (layout.VISUAL_SHAPE, layout.VISUAL_COLOR)
    shape = shape_field(layout.VISUAL_SHAPE)
    color = Field(layout.VISUAL_COLOR, _pack, _unpack)

    def __init__(self, shape: Shape, *, color: Color | None = None) -> None:
        super().__init__(shape=shape, color=color)

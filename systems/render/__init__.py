"""Drawing with pygame."""

from polhode.systems.render.notebook import Animation, show
from polhode.systems.render.system import RenderSystem

__all__ = ["Animation", "RenderSystem", "show"]

"""Drawing with pygame."""

from polhode.systems.render.system import RenderSystem

__all__ = ["RenderSystem"]

"""How the command draws a scene, in the window and in videos."""

import copy

import pygame

from polhode.app.scene import DEFAULT_OVERLAYS, Scene
from polhode.systems.render import RenderSystem


def renderer_for(scene: Scene | None, surface: pygame.Surface, overlays: list[str] | None = None) -> RenderSystem:
    """A render system with a scene's own camera, and its overlays or these."""
    if scene is None:
        return RenderSystem(surface, overlays=overlays or DEFAULT_OVERLAYS)
    return RenderSystem(
        surface, camera=copy.copy(getattr(scene.module, "CAMERA", None)), overlays=overlays or scene.overlays
    )

"""Whether a window can be opened."""

import os
import sys

_UNSEEN = ("dummy", "offscreen")


def has_display() -> bool:
    driver = os.environ.get("SDL_VIDEODRIVER", "")
    if driver in _UNSEEN:
        return False
    if sys.platform not in ("win32", "darwin") and not (
        driver or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    ):
        return False
    import pygame

    try:
        pygame.display.init()
    except pygame.error:
        return False
    return pygame.display.get_driver() not in _UNSEEN  # SDL falls back on these when DISPLAY is stale


def require_display() -> None:
    """A driver that shows nothing is accepted when it is asked for, as tests and screenshots do."""
    if os.environ.get("SDL_VIDEODRIVER") not in _UNSEEN and not has_display():
        raise ValueError("There is no display for the sandbox. `polhode run SCENE --video out.gif` needs none.")

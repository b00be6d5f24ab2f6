"""The text at points in space. It keeps clear of its arrow or its ring, and of other text."""

from collections.abc import Sequence

import numpy as np
import pygame

from polhode.engine.checks import Array
from polhode.engine.internal import Color
from polhode.systems.render import text
from polhode.systems.render.floor import BACKGROUND
from polhode.systems.render.view import View


def _past(tail: Array, tip: Array, box: pygame.Rect) -> Array:
    """Where a box's centre must be, for it to lie just beyond an arrow's tip."""
    way = tip - tail if np.abs(tip - tail).max() >= 1 else np.array([0.0, -1.0])
    return np.asarray(tip + way / (np.abs(way) / (np.array(box.size) / 2 + 3)).max())


def draw_labels(cell: pygame.Surface, view: View, labels: Sequence[tuple[Array, str, Color]], size: int) -> None:
    side, taken = 1, list[pygame.Rect]()
    for places, label, color in labels:
        pixels, zooms = view.project(places)
        if not (zooms.all() and np.abs(pixels).max() < 1e6):
            continue
        pixels, box = pixels - view.rect.topleft, text.rendered(label, size + 3, color, True).get_rect()
        if len(places) > 2:  # rings take the right and the left in turn, so that their labels stay apart
            center, side = pixels[(side * pixels[:, 0]).argmax()] + (side * size, 0), -side
        else:
            center = _past(pixels[0], pixels[1], box) if len(places) == 2 else pixels[0]
        box.center = round(center[0]), round(center[1])
        if len(places) == 2 and (k := box.collidelist(taken)) >= 0:
            box.top = taken[k].bottom if box.centery >= taken[k].centery else taken[k].top - box.h
        taken.append(box)
        text.write(cell, label, size + 3, BACKGROUND, bold=True, center=box.move(1, 1).center)
        text.write(cell, label, size + 3, color, bold=True, center=box.center)

"""Cuts a concave mesh into convex pieces, with CoACD (Wei and others, 2022).

A mesh keeps its pieces, and a snapshot has them, so a stored world goes on alike wherever it is opened.
"""

import numpy as np

from polhode.engine.inertia.mesh import Mesh, hull_round

_CONCAVITY = 0.05  # the most that a piece may fill in, as a fraction of half the mesh's length
_CORNERS = 64  # of a piece
_SEARCH = {"mcts_nodes": 8, "mcts_iterations": 30, "mcts_max_depth": 2, "resolution": 1000}  # a tenth of CoACD's own


def known_pieces(mesh: Mesh) -> tuple[Mesh, ...]:
    return mesh._pieces


def cut(mesh: Mesh) -> None:
    """Give a mesh its pieces, unless it has them."""
    if mesh._pieces:
        return
    try:
        import coacd
    except ImportError:
        raise ValueError(
            f"{mesh} is concave and moves, so it needs convex pieces to meet another concave mesh or a HeightField. "
            'Install Polhode with its extra: pip install ".[concave]". Or make it a Compound of convex parts.'
        ) from None
    coacd.set_log_level("off")
    found = coacd.run_coacd(
        coacd.Mesh(np.array(mesh.vertices), np.array(mesh.faces)),
        threshold=_CONCAVITY,
        decimate=True,
        max_ch_vertex=_CORNERS,
        **_SEARCH,
    )
    mesh._pieces = tuple(hull_round(points) for points, _ in found)

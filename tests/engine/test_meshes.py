from pathlib import Path

import numpy as np
import pytest
import trimesh

from polhode.engine import Box, Mesh, read_mesh
from polhode.engine.files.meshes import surface

BOX = trimesh.creation.box((1, 2, 3))
TENSOR = Box(1, 2, 3).inertia(density=1).tensor()


def assert_is_the_box(mesh):
    np.testing.assert_allclose(mesh.inertia(density=1).tensor(), TENSOR, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "kind"), [("a.stl", "stl"), ("a.STL", "stl_ascii"), ("a.obj", "obj"), ("a.ply", "ply"), ("a.glb", "glb")]
)
def test_formats(name, kind):
    BOX.copy().apply_scale(1000).apply_translation((5000, 0, 0)).export(name, kind)
    mesh = read_mesh(name, unit="mm")
    assert_is_the_box(mesh)
    assert mesh.inertia(mass=1).center.x == pytest.approx(5)


def test_a_scenes_nodes_are_placed_and_may_mirror():
    scene, half = trimesh.Scene(), trimesh.creation.box((1, 2, 1.5))
    scene.add_geometry(half, transform=trimesh.transformations.translation_matrix((0, 0, 0.75)))
    scene.add_geometry(
        half, transform=np.diag([1, 1, -1, 1]) @ trimesh.transformations.translation_matrix((0, 0, 0.75))
    )
    scene.export("two.glb")
    assert_is_the_box(read_mesh("two.glb"))


def test_an_obj_split_at_seams_with_no_material_file():
    lines = ["# Würfel", "mtllib gone.mtl"]
    for k, corners in enumerate(BOX.triangles):
        lines += [f"usemtl m{k % 2}", *(f"v {x} {y} {z}" for x, y, z in corners), f"vt 0 {k}", "f -3/-1 -2/-1 -1/-1"]
    Path("a.obj").write_bytes("\r\n".join(lines).encode("cp1252"))
    assert_is_the_box(read_mesh("a.obj"))


@pytest.mark.parametrize("flipped", [slice(None), slice(0, 3), slice(2, None)])
def test_inward_triangles_are_mended_with_a_warning(flipped):
    faces = BOX.faces.copy()
    faces[flipped] = faces[flipped, ::-1]
    with pytest.warns(UserWarning, match="mended"):
        assert_is_the_box(Mesh(BOX.vertices, faces))


def test_a_cavity_is_kept_and_a_separate_inverted_part_is_mended():
    faces = np.vstack([BOX.faces, BOX.faces[:, ::-1] + 8])
    assert Mesh(np.vstack([BOX.vertices, BOX.vertices / 2]), faces).volume == pytest.approx(6 - 6 / 8)
    with pytest.warns(UserWarning, match="inside out"):
        assert Mesh(np.vstack([BOX.vertices, BOX.vertices / 2]), faces[:, ::-1]).volume == pytest.approx(6 - 6 / 8)
    with pytest.warns(UserWarning, match="inside out"):
        assert Mesh(np.vstack([BOX.vertices, BOX.vertices / 2 + 9]), faces).volume == pytest.approx(6 + 6 / 8)


def test_tiny_and_distant_meshes_keep_their_digits():
    assert_is_the_box(Mesh(BOX.vertices + 1e6, BOX.faces))
    assert Mesh(BOX.vertices * 1e-9, BOX.faces).volume == pytest.approx(6e-27, rel=1e-12, abs=0)


def test_an_open_mesh_is_refused_and_offered_a_hull():
    trimesh.Trimesh(BOX.vertices, BOX.faces[1:]).export("a.stl")
    with pytest.raises(ValueError, match=r"open.*--hull"):
        read_mesh("a.stl")
    assert_is_the_box(read_mesh("a.stl", hull=True))


@pytest.mark.parametrize("suffix", [".stl", ".obj", ".ply", ".glb"])
def test_damaged_and_oversized_files(suffix, monkeypatch):
    path = Path("a" + suffix)
    BOX.export(path)
    whole = path.read_bytes()
    for content in (whole[: len(whole) * 3 // 4], b"nonsense"):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=path.name):
            read_mesh(path)
    path.write_bytes(whole)
    monkeypatch.setattr(surface, "MAX_TRIANGLES", 5)
    with pytest.raises(ValueError, match="12 triangles, and the limit is 5"):
        read_mesh(path)

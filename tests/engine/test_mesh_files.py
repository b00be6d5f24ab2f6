"""Whatever in a mesh file could change the solid is used or named."""

import struct
import warnings
from pathlib import Path

import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st

from polhode.engine import Box, Cylinder, Mesh, read_mesh
from polhode.engine.files.meshes import threemf as threemf_reader
from solids import CORNERS, CUBE, POINTS, collada, cube, gltf, step_cylinder, threemf, together

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def mesh_of(solid):
    return Mesh(solid.vertices, solid.faces)


def hollow(at=(0, 0, 0)):
    return together(cube(1, at), trimesh.Trimesh(cube(0.5, at).vertices, CUBE.faces[:, ::-1], process=False))


@pytest.mark.parametrize(
    ("solids", "volume"),
    [
        ([cube(), cube(1, (0.5, 0, 0))], 1.5),
        ([cube(), cube()], 1),
        ([cube(), cube(0.5)], 1),
        ([cube(), cube((2, 1, 1), (0.5, 0, 0))], 2),  # they share a face and its corners
        ([hollow(), hollow()], 0.875),
        ([hollow(), cube(1, (0.5, 0, 0))], 1.5 - 0.0625),
    ],
)
def test_solids_that_overlap_are_united(solids, volume):
    together(*solids).export("a.stl")
    with pytest.warns(UserWarning, match="overlap.*union is used"):
        assert read_mesh("a.stl").volume == pytest.approx(volume, rel=1e-9)


@given(st.lists(st.tuples(*[st.integers(0, 3)] * 3, *[st.integers(1, 3)] * 3), min_size=2, max_size=4))
def test_any_boxes_have_the_volume_of_the_cells_that_they_fill(boxes):
    cells = np.zeros((6, 6, 6), bool)
    for x, y, z, a, b, c in boxes:
        cells[x : x + a, y : y + b, z : z + c] = True
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*union is used")
        mesh = mesh_of(together(*(cube(np.array(box[3:]), np.array(box[:3]) + np.array(box[3:]) / 2) for box in boxes)))
    assert mesh.volume == pytest.approx(cells.sum())
    assert mesh.inertia(mass=1).center.to_array() == pytest.approx(np.argwhere(cells).mean(axis=0) + 0.5)


def test_a_surface_that_crosses_itself_is_named():
    ring = trimesh.creation.torus(1, 0.3)
    turn = 2 * np.arctan2(ring.vertices[:, 1], ring.vertices[:, 0])  # twice round, and a little aside each time
    across = np.hypot(ring.vertices[:, 0], ring.vertices[:, 1]) + 0.1 * np.cos(turn / 2)
    apart = np.abs(np.cos(np.linspace(0, np.pi, 999))) / 3  # of the two sections' centres, in diameters
    lens = np.mean(np.arccos(apart) - apart * np.sqrt(1 - apart**2)) / np.pi
    with pytest.warns(UserWarning, match=rf"no union could be made: about {int(100 * lens)}\.\d+%"):
        Mesh(np.column_stack([across * np.cos(turn), across * np.sin(turn), ring.vertices[:, 2]]), ring.faces)


def test_cracks_and_pinholes_are_closed_and_said():
    a, b, c = CUBE.faces[0]  # each side of one triangle gets a vertex that its neighbour lacks
    points = np.vstack([CUBE.vertices, (CUBE.vertices[[a, b, c]] + CUBE.vertices[[b, c, a]]) / 2])
    with pytest.warns(UserWarning, match="small holes?, .* now closed"):
        assert Mesh(points, [*CUBE.faces[1:], (a, 8, 10), (8, b, 9), (9, c, 10), (8, 9, 10)]).volume == pytest.approx(1)
    ball = trimesh.creation.icosphere(6)
    with pytest.warns(UserWarning, match="2 small holes"):
        assert Mesh(ball.vertices, np.delete(ball.faces, [5, 50_000], 0)).volume == pytest.approx(ball.volume, rel=1e-9)


def test_an_unlikely_size_suggests_a_unit():
    cube(40).export("a.stl")
    with pytest.warns(UserWarning, match="40 × 40 × 40 m.*--unit mm"):
        read_mesh("a.stl")
    assert read_mesh("a.stl", unit="m").volume == pytest.approx(64_000)


TEXT, BINARY = (trimesh.exchange.export.export_mesh(CUBE, None, kind) for kind in ("stl_ascii", "stl"))
TEXT = TEXT if isinstance(TEXT, str) else TEXT.decode()
L_CORNERS = [(x, y, z) for z in (0, 1) for x, y in ((2, 0), (2, 1), (1, 1), (1, 2), (0, 2), (0, 0))]
L_FACES = [range(5, -1, -1), range(6, 12), *((k, (k + 1) % 6, (k + 1) % 6 + 6, k + 6) for k in range(6))]


def ply(form, extra=""):
    header = f"ply\nformat {form} 1.0\ncomment Gehäuse\nelement vertex 12\n" + "".join(
        f"property float {k}\n" for k in "xyz"
    )
    header = (header + f"element face 8\nproperty list uchar int vertex_indices\n{extra}end_header\n").encode("latin-1")
    if form == "ascii":
        return (
            header
            + "\n".join(" ".join(map(str, row)) for row in [*L_CORNERS, *((len(f), *f) for f in L_FACES)]).encode()
        )
    order = "<" if "little" in form else ">"
    return (
        header
        + np.array(L_CORNERS, order + "f4").tobytes()
        + b"".join(struct.pack(f"{order}B{len(f)}i", len(f), *f) for f in L_FACES)
    )


@pytest.mark.parametrize(
    ("name", "content", "volume", "area"),
    [
        ("a.stl", BINARY + b"\0\0", 1, 6),
        ("a.stl", b"solid named" + BINARY[11:] + b"\n", 1, 6),
        ("a.stl", TEXT.replace("solid", "solid vertex normal facet").upper().encode(), 1, 6),
        *(("a.ply", ply(form), 3, 14) for form in ("ascii", "binary_little_endian", "binary_big_endian")),
    ],
)
def test_odd_but_whole_files(name, content, volume, area):
    Path(name).write_bytes(content)
    mesh = read_mesh(name)
    assert (mesh.volume, trimesh.Trimesh(mesh.vertices, mesh.faces).area) == pytest.approx((volume, area))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.stl", (TEXT + "\n" + TEXT[:700]).encode(), "cut short"),
        ("a.stl", (TEXT + "\nsolid b\n").encode(), "cut short"),
        ("a.stl", BINARY + BINARY[84:], "12 triangles, but 600 more bytes"),
        ("a.ply", ply("ascii")[:-3], "cut short"),
        ("a.ply", ply("ascii") + b" 3 0 1 2", "more than its header"),
        ("a.ply", ply("ascii").replace(b"face 8", b"face 9000000"), "the limit is"),
        ("a.obj", b"v 0 0 0\ncstype bspline\nsurf 0 1 0 1 1", "surf.*polygons"),
        ("a.sldprt", b"x", "as STEP"),
        ("a.fbx", b"x", "Blender"),
        ("a.step", b"ISO-10303-21;", "cut short"),
        ("a.3mf", b"PK", "damaged"),
        (
            "a.gltf",
            b'{"asset": {"version": "2.0"}, "nodes": [{"children": [0]}], "scenes": [{"nodes": [0]}]}',
            "themselves",
        ),
    ],
)
def test_refusals_name_the_cause(name, content, message, monkeypatch):
    monkeypatch.setattr("polhode.engine.files.meshes.surface.MAX_PLACEMENTS", 100)
    Path(name).write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read_mesh(name)


def test_gltf_uses_quantised_instanced_sparse_and_morphed_data():
    quantised = ((CUBE.vertices + 0.5) * 65535).astype(np.uint16), {"normalized": True}
    assert read_mesh(
        gltf("a.gltf", [quantised, CORNERS], extensionsRequired=["KHR_mesh_quantization"])
    ).volume == pytest.approx(1)
    copies = {
        "mesh": 0,
        "name": "world",
        "scale": [2, 1, 1],
        "extensions": {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 2}}},
    }
    mesh = read_mesh(
        gltf("a.gltf", [POINTS, CORNERS, (np.array([(0, 0, 0), (0, 2, 0)], np.float32), {})], nodes=[copies])
    )
    assert (mesh.volume, mesh.inertia(mass=1).center.y) == pytest.approx((4, 1))
    sparse = {"sparse": {"count": 8, "indices": {"bufferView": 2, "componentType": 5123}, "values": {"bufferView": 3}}}
    arrays = [(POINTS[0], sparse), CORNERS, (np.arange(8, dtype=np.uint16), {}), (2 * POINTS[0], {})]
    assert read_mesh(gltf("a.gltf", arrays)).volume == pytest.approx(8)
    morphed = gltf("a.gltf", [POINTS, CORNERS], {"targets": [{"POSITION": 0}]}, mesh={"weights": [0.5]})
    assert read_mesh(morphed).volume == pytest.approx(1.5**3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gltf("a.gltf", [POINTS, CORNERS], extensionsRequired=["KHR_draco_mesh_compression"]), "Draco. Export"),
        (lambda: gltf("a.gltf", [POINTS, CORNERS], extensionsRequired=["ACME_new"]), "required extension ACME_new"),
        (lambda: gltf("a.gltf", [POINTS, CORNERS], nodes=[{"mesh": 0, "skin": 0}]), "skin"),
        (lambda: gltf("a.gltf", [POINTS, CORNERS], buffers=[{"uri": "../secret.bin"}]), "outside its own folder"),
        (lambda: threemf("a.3mf", model='xmlns:b="x/beamlattice/1" requiredextensions="b"'), "beamlattice"),
        (lambda: threemf("a.3mf", extra={"Metadata/m.config": '<part subtype="negative_part"/>'}), "negative_part"),
        (lambda: threemf("a.3mf", extra={"padding": "0" * 20_000}), "when unpacked, and the limit is 10,000"),
        (lambda: collada("a.dae", '<skew>1</skew><instance_geometry url="#g"/>'), "skew"),
        (lambda: collada("a.dae", '<instance_controller url="#c"/>'), "Apply the skin"),
    ],
)
def test_what_is_not_read_is_refused_by_name(make, message, monkeypatch):
    monkeypatch.setattr(threemf_reader, "MAX_UNPACKED", 10_000)
    with pytest.raises(ValueError, match=message):
        read_mesh(make())


def test_what_may_matter_is_named():
    with pytest.warns(UserWarning, match="extension ACME_new is ignored"):
        read_mesh(gltf("a.gltf", [POINTS, CORNERS], extensionsUsed=["ACME_new", "KHR_materials_unlit"]))
    Path("a.ply").write_bytes(ply("ascii", "element tristrips 1\n"))
    with pytest.warns(UserWarning, match="element tristrips"):
        read_mesh("a.ply")
    with pytest.warns(UserWarning, match="declares a unit of 0.01 m, but is being read in mm"):
        assert read_mesh(threemf("a.3mf"), unit="mm").volume == pytest.approx(1e-9)


def test_declared_units_and_placements():
    part = '<component objectid="1" transform="0 2 0 -1 0 0 0 0 3 5 0 0"/>'
    pair = f'<object id="2"><components>{part}</components></object>'
    in_3mf = read_mesh(threemf("a.3mf", pair, '<item objectid="2" transform="1 0 0 0 1 0 0 0 1 0 7 0"/>'))
    inner = '<node><scale>2 1 3</scale><instance_geometry url="#g"/></node>'
    moves = f"<translate>5 7 0</translate><rotate>0 0 1 90</rotate>{inner}"
    for mesh in (in_3mf, read_mesh(collada("a.dae", moves, 0.01))):
        assert mesh.inertia(mass=1).center.to_array() == pytest.approx([0.05, 0.07, 0])
        assert mesh.inertia(density=1e9).tensor() == pytest.approx(Box(0.01, 0.02, 0.03).inertia(density=1e9).tensor())


@pytest.mark.parametrize(("prefix", "metres"), [(".MILLI.", 1e-3), (".CENTI.", 1e-2)])
def test_step(prefix, metres):
    read, exact = read_mesh(step_cylinder("a.step", 10, 30, prefix)), Cylinder(10 * metres, 30 * metres)
    assert read.inertia(density=1e9).tensor().diagonal() == pytest.approx(
        exact.inertia(density=1e9).tensor().diagonal(), rel=1e-3
    )
    Path("a.step").write_text(Path("a.step").read_text().replace("PLANE(", "PLAIN(", 1))
    with pytest.raises(ValueError, match=r"a\.step"):
        read_mesh("a.step")


def test_collada_is_placed_by_lookat_and_a_skew_matters_only_to_geometry():
    solid, skew = '<instance_geometry url="#g"/>', "<skew>30 1 0 0 0 1 0</skew>"
    looking = "<lookat>4 0 0 0 0 0 0 0 1</lookat><scale>1 2 3</scale>"  # its z is then x, and its y is z
    mesh = read_mesh(collada("a.dae", f'{looking}{solid}<node>{skew}<instance_light url="#l"/></node>', 1))
    assert np.allclose(np.ptp(mesh.vertices, axis=0), (3, 1, 2)) and np.allclose(mesh.vertices.mean(axis=0), (4, 0, 0))
    with pytest.raises(ValueError, match="by a skew"):
        read_mesh(collada("b.dae", f"{skew}<node>{solid}</node>"))


def test_two_sided_triangles_count_once():
    def two_sided(mesh):
        return trimesh.Trimesh(mesh.vertices, np.r_[mesh.faces, mesh.faces[:, ::-1]], process=False)

    label = trimesh.Trimesh(np.eye(3) + 9, [[0, 1, 2]], process=False)
    assert mesh_of(two_sided(hollow())).volume == pytest.approx(0.875)
    assert mesh_of(together(two_sided(cube(2)), cube(1, (5, 0, 0)), two_sided(label))).volume == pytest.approx(9)


def test_a_hull_is_of_the_triangles_or_else_of_the_points():
    points = "".join(f"v {x} {y} {z}\n" for x, y, z in [(0, 0, 3.5), *CUBE.vertices])
    Path("a.obj").write_text(points + "l 1 2\n" + "".join(f"f {a} {b} {c}\n" for a, b, c in CUBE.faces + 2))
    Path("b.obj").write_text(points)
    assert [read_mesh(name, hull=True).volume for name in ("a.obj", "b.obj")] == pytest.approx([1, 2])


def test_a_3mf_mesh_that_is_not_the_solid():
    def with_copy(marks="", more=""):
        part = f'<object id="2" {marks}>{more}<components><component objectid="1"/></components></object>'
        build = '<item objectid="1"/><item objectid="2" transform="1 0 0 0 1 0 0 0 1 3 0 0"/>'
        return read_mesh(threemf("a.3mf", part, build, 'unit="meter"')).volume

    setting = '<metadatagroup><metadata name="cura:infill_mesh">{}</metadata></metadatagroup>'
    assert with_copy(more=setting.format(False)) == pytest.approx(2)
    with pytest.warns(UserWarning, match="cura:infill_mesh is ignored"):
        assert with_copy(more=setting.format(True)) == pytest.approx(1)
    with pytest.warns(UserWarning, match="attribute hollow is ignored"):
        with_copy('hollow="1"')
    with pytest.raises(ValueError, match=r"modelresolution lowres.*stands in"):
        with_copy('modelresolution="lowres"')

"""Writers of small files in the mesh formats, for the tests of the readers."""

import base64
import json
import zipfile
from pathlib import Path

import numpy as np
import trimesh

CUBE = trimesh.creation.box((1, 1, 1))


def cube(size=1.0, at=(0, 0, 0)):
    return trimesh.Trimesh(CUBE.vertices * size + at, CUBE.faces, process=False)


def together(*meshes):
    return trimesh.util.concatenate(meshes)


def gltf(name, arrays, primitive=None, nodes=({"mesh": 0},), mesh=(), **more):
    """`arrays` are (values, accessor's other keys); the first two are positions and indices."""
    codes = {"int16": 5122, "uint16": 5123, "float32": 5126}
    data, views, accessors = b"", [], []
    for values, extra in arrays:
        kind = "SCALAR" if values.ndim == 1 else f"VEC{values.shape[1]}"
        accessors.append(
            {"bufferView": len(views), "componentType": codes[values.dtype.name], "count": len(values), "type": kind}
            | extra
        )
        views.append({"buffer": 0, "byteOffset": len(data), "byteLength": values.nbytes})
        data += values.tobytes()
    tree = {
        "asset": {"version": "2.0"},
        "buffers": [{"uri": "data:;base64," + base64.b64encode(data).decode(), "byteLength": len(data)}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1} | (primitive or {})], **dict(mesh)}],
        **{"bufferViews": views, "accessors": accessors, "nodes": list(nodes), "scenes": [{"nodes": [0]}]},
    }
    Path(name).write_text(json.dumps(tree | more))
    return name


POINTS, CORNERS = (CUBE.vertices.astype(np.float32), {}), (CUBE.faces.astype(np.uint16).ravel(), {})


def threemf(name, objects="", build='<item objectid="1"/>', model='unit="centimeter"', extra=()):
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in CUBE.vertices)
    faces = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in CUBE.faces)
    solid = f'<object id="1"><mesh><vertices>{vertices}</vertices><triangles>{faces}</triangles></mesh></object>'
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            "_rels/.rels", '<Relationships><Relationship Target="/3D/a.model" Type="x/3dmodel"/></Relationships>'
        )
        text = f'<model xmlns="core" {model}><resources>{solid}{objects}</resources><build>{build}</build></model>'
        archive.writestr("3D/a.model", text)
        for member, content in dict(extra).items():
            archive.writestr(member, content)
    return name


def collada(name, node='<instance_geometry url="#g"/>', unit=0.0254):
    points, corners = " ".join(map(str, CUBE.vertices.ravel())), " ".join(f"0 {k}" for k in CUBE.faces.ravel())
    Path(name).write_text(
        f'<COLLADA xmlns="c"><asset><unit meter="{unit}"/></asset><library_geometries><geometry id="g"><mesh>'
        f'<source id="s"><float_array>{points}</float_array><technique_common><accessor count="8" stride="3">'
        '<param name="X"/><param name="Y"/><param name="Z"/></accessor></technique_common></source>'
        '<vertices id="v"><input semantic="POSITION" source="#s"/></vertices><polylist count="12">'
        '<input semantic="NORMAL" offset="0"/><input semantic="VERTEX" source="#v" offset="1"/>'
        f"<vcount>{'3 ' * 12}</vcount><p>{corners}</p></polylist></mesh></geometry></library_geometries>"
        f'<library_visual_scenes><visual_scene id="w"><node id="n">{node}</node></visual_scene></library_visual_scenes>'
        '<scene><instance_visual_scene url="#w"/></scene></COLLADA>'
    )
    return name


def step_cylinder(name, radius, height, prefix=".MILLI."):
    lines = []

    def add(text):
        lines.append(f"#{len(lines) + 1}={text};")
        return f"#{len(lines)}"

    def point(x, z):
        return add(f"CARTESIAN_POINT('',({x:f},0.,{z:f}))")

    up, out = add("DIRECTION('',(0.,0.,1.))"), add("DIRECTION('',(1.,0.,0.))")
    axes = [add(f"AXIS2_PLACEMENT_3D('',{point(0, z)},{up},{out})") for z in (0, height)]
    ends = [add(f"VERTEX_POINT('',{point(radius, z)})") for z in (0, height)]
    circles = [add(f"CIRCLE('',{axis},{radius:f})") for axis in axes]
    low, high = (add(f"EDGE_CURVE('',{v},{v},{circle},.T.)") for v, circle in zip(ends, circles, strict=True))
    along = add(f"VECTOR('',{up},1.)")
    line = add(f"LINE('',{point(radius, 0)},{along})")
    seam = add(f"EDGE_CURVE('',{ends[0]},{ends[1]},{line},.T.)")

    def face(surface, sense, *edges):
        turns = ",".join(add(f"ORIENTED_EDGE('',*,*,{edge},.{way}.)") for edge, way in edges)
        loop = add(f"EDGE_LOOP('',({turns}))")
        bound = add(f"FACE_OUTER_BOUND('',{loop},.T.)")
        return add(f"ADVANCED_FACE('',({bound}),{add(surface)},.{sense}.)")

    faces = (
        face(f"CYLINDRICAL_SURFACE('',{axes[0]},{radius:f})", "T", (low, "T"), (seam, "T"), (high, "F"), (seam, "F")),
        face(f"PLANE('',{axes[0]})", "F", (low, "F")),
        face(f"PLANE('',{axes[1]})", "T", (high, "T")),
    )
    shell = add(f"CLOSED_SHELL('',({','.join(faces)}))")
    solid = add(f"MANIFOLD_SOLID_BREP('',{shell})")
    units = [
        add(f"(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT({prefix},.METRE.))"),
        add("(NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($,.RADIAN.))"),
    ]
    space = add(
        f"(GEOMETRIC_REPRESENTATION_CONTEXT(3) GLOBAL_UNIT_ASSIGNED_CONTEXT(({','.join(units)})) "
        "REPRESENTATION_CONTEXT('',''))"
    )
    shape, use = add(f"ADVANCED_BREP_SHAPE_REPRESENTATION('',({solid}),{space})"), add("APPLICATION_CONTEXT('')")
    contexts = add(f"PRODUCT_CONTEXT('',{use},'')"), add(f"PRODUCT_DEFINITION_CONTEXT('',{use},'')")
    product = add(f"PRODUCT('can','can','',({contexts[0]}))")
    made = add(f"PRODUCT_DEFINITION_FORMATION('','',{product})")
    definition = add(f"PRODUCT_DEFINITION('','',{made},{contexts[1]})")
    owner = add(f"PRODUCT_DEFINITION_SHAPE('','',{definition})")
    add(f"SHAPE_DEFINITION_REPRESENTATION({owner},{shape})")
    header = "FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));"
    Path(name).write_text(
        "\n".join(["ISO-10303-21;", "HEADER;", header, "ENDSEC;", "DATA;", *lines, "ENDSEC;", "END-ISO-10303-21;"])
    )
    return name

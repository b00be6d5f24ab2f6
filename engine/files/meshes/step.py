"""STEP, cut into triangles by OpenCASCADE, which also applies the units that the file declares."""

import os
import re
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from polhode.engine.files.disk import FilePath
from polhode.engine.files.meshes import gltf
from polhode.engine.files.meshes.surface import Surface

MAX_BYTES = 256 << 20
_ANGLE = 0.05  # between neighbouring facets, in radians: a cylinder's volume is then within 0.05%
# In a process of its own, since it writes to standard output, and a damaged file can crash it.
_CONVERT = f"import cascadio, sys; sys.exit(cascadio.step_to_glb(*sys.argv[1:], 0.01, {_ANGLE}, tol_relative=True))"


def read(data: bytes, path: FilePath) -> Surface:
    if find_spec("cascadio") is None or getattr(sys, "frozen", False):
        raise ValueError('STEP needs the step extra: pip install ".[step]" in a clone. Or export it as 3MF or STL.')
    if b"ISO-10303-21" not in data[:1000] or b"END-ISO-10303-21" not in data[-100_000:]:
        raise ValueError("It is no STEP file, or is cut short: it must begin and end with ISO-10303-21.")
    if not re.search(rb"LENGTH_UNIT", data):
        raise ValueError("It declares no unit of length.")
    if re.search(rb"=\s*DOCUMENT_FILE\s*\(", data):
        raise ValueError("It is an assembly whose parts are in other files. Export it as one file.")
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "part.step"), Path(folder, "part.glb")
        source.write_bytes(data)
        done = subprocess.run([sys.executable, "-P", "-c", _CONVERT, source, result], capture_output=True)
        said = re.findall(r"[^\n*]*(?:ERR|Fail|skipped)[^\n*]*", os.fsdecode(done.stdout + done.stderr))
        if done.returncode or not result.exists() or said:
            raise ValueError(f"OpenCASCADE cannot read all of it{f': {said[0].strip()[:200]}' if said else ''}.")
        return gltf.read(result.read_bytes(), path)

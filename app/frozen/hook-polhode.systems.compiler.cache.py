"""The machine code that came in the wheel, and the fingerprint of the sources that are being frozen."""

import atexit
import json
import shutil
import tempfile
from pathlib import Path

from polhode.systems.compiler.cache import SHIPPED
from polhode.systems.compiler.sources import FROZEN_NOTE, HASHES

note = Path(tempfile.mkdtemp(), FROZEN_NOTE.name)
atexit.register(shutil.rmtree, note.parent, ignore_errors=True)
note.write_text(json.dumps(HASHES))
datas = [(str(note), "polhode/systems/compiler")]
datas += [(str(SHIPPED), f"polhode/systems/compiler/{SHIPPED.name}")] * SHIPPED.exists()

"""A fingerprint of the sources from which our own code is compiled."""

import hashlib
import os
import sys
from pathlib import Path

import polhode.engine

FROZEN_NOTE = Path(__file__).with_name("fingerprint.txt")
"""A frozen program has no sources, so whatever freezes it leaves their fingerprint here."""


def _fingerprint() -> str:
    frozen, digest = getattr(sys, "frozen", False), hashlib.sha256()
    if frozen and FROZEN_NOTE.exists():
        return FROZEN_NOTE.read_text(errors="replace")
    packages = Path(polhode.engine.__file__).parent, Path(__file__).parents[1]
    files = [path for package in packages for path in sorted(package.rglob("*.py"), key=Path.as_posix)]
    if frozen or not files:  # then the program, as one file, stands for them
        program = os.stat(sys.executable if frozen else Path(__file__).parents[3])
        digest.update(f"{program.st_size} {program.st_mtime_ns}".encode())
    for path in files:
        digest.update(path.name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


FINGERPRINT = _fingerprint()
"""Taken at import, so that it is of the sources that this process runs, however they are edited later."""

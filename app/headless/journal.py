"""The results of a sweep so far, so that it can resume: but only if nothing that they rest on has changed."""

import json
from pathlib import Path

from polhode.app import inputs
from polhode.app.sweep import SOURCES, Row
from polhode.engine.files.disk import atomic_write


class Journal:
    """One JSON line for each run, after a line that says which sweep they belong to."""

    def __init__(self, out: Path, key: str, *, local: bool) -> None:
        self.path, self.rows, self.files = out.with_name(out.name + ".journal"), list[Row](), dict[str, str]()
        lines = self.path.read_bytes().split(b"\n")[:-1] if self.path.exists() else []  # a kill may cut the last short
        if lines and lines[0] != key.encode():
            raise ValueError(
                f"{self.path} belongs to another, unfinished sweep. Finish that, delete the file, or change --out."
            )
        try:
            rows = [dict(json.loads(line)) for line in lines[1:]]
        except (TypeError, ValueError):
            raise ValueError(f"{self.path} is damaged. Delete it to start the sweep again.") from None
        for row in rows:
            self._take(row)
        for name, known in self.files.items():
            if (local or Path(name).exists()) and inputs.fingerprint(name) != known:
                raise self._changed(name)
        with atomic_write(self.path) as file:
            file.write(b"\n".join([key.encode(), *lines[1:], b""]))

    def _changed(self, what: str) -> ValueError:
        return ValueError(
            f"{what} has changed since the first runs of this sweep, so later rows would not match them. "
            f"Undo that, or delete {self.path} to start again."
        )

    def _take(self, row: Row) -> None:
        release, files = row.get(SOURCES, (None if "ticks" in row else inputs.release(), {}))  # a killed run has none
        if release != inputs.release():
            raise self._changed("Polhode")
        for name, fingerprint in files.items():
            if self.files.setdefault(name, fingerprint) != fingerprint:
                raise self._changed(name)
        self.rows.append(row)

    def add(self, row: Row) -> None:
        self._take(row)
        with self.path.open("a") as file:
            file.write(json.dumps(row) + "\n")

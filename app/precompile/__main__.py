"""`python -m polhode.app.precompile [FOLDER]` fills the cache, on all cores, and copies that code to a folder."""

import multiprocessing
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from polhode.app.precompile.survey import compile_one, entries
from polhode.systems.compiler import cache, progress, settings

_PURPOSE = "all its own code"
_MOST_WORKERS = 8  # more would only wait for the slowest stage, with half a gigabyte each


def _compiled(names: list[str]) -> Iterator[cache.Code]:
    workers = min(settings.cores(), _MOST_WORKERS)
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool, progress.Wait(len(names)) as wait:
        try:
            wait.begin(_PURPOSE)
            for job in as_completed([pool.submit(compile_one, name) for name in names]):
                wait.begin(_PURPOSE)
                yield job.result()
        finally:
            pool.shutdown(cancel_futures=True)


def main(folder: Path | None) -> None:
    os.environ["PYGAME_HIDE_SUPPORT_PROMPT"] = "1"
    known = {name: cache.cached(name) for name in entries()}
    missing = [name for name, code in known.items() if code is None]
    codes = [*filter(None, known.values()), *_compiled(missing)]
    if folder:
        for code in codes:
            cache.write(folder, code)
    print(f"Polhode compiled {len(missing)} entry points, and found {len(codes) - len(missing)} in the cache.")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)

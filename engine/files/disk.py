"""Opening files with clear errors, and writing them so that no failure harms the previous version."""

import codecs
import os
import secrets
import stat
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def open_input(path: FilePath, limit: int | None = None) -> BinaryIO:
    """Open a regular file of at most `limit` bytes."""
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise ValueError(f"Cannot read {path}: it is {'a folder' if os.path.isdir(path) else 'no regular file'}.")
        if limit is not None and status.st_size > limit:
            raise ValueError(f"{path} is too large: {status.st_size:,} bytes, and the limit is {limit:,}.")
        if not status.st_size:
            raise ValueError(f"{path} is empty.")
        return open(path, "rb")
    except OSError as error:
        raise ValueError(f"Cannot read {path}: {error.strerror}.") from None


def read_bytes(path: FilePath, limit: int) -> bytes:
    with open_input(path, limit) as file:
        return file.read()


def decode(data: bytes, path: FilePath) -> str:
    """Text as editors and spreadsheets save it. Numbers read alike in all code pages, so one stands for all."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:200]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(f"{path} is no text, or is damaged {encoding}: see byte {error.start}.") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.replace("\ufeff", "").rstrip("\x1a\0")


def check_writable(path: FilePath) -> None:
    """Refuse a path that cannot be written, before any long work is done for it."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise ValueError(f"Cannot write {path}: it is {'a folder' if target.is_dir() else 'no regular file'}.")
    if not target.parent.is_dir():
        raise ValueError(f"Cannot write {path}: the folder {Path(path).parent} does not exist.")
    if not os.access(target.parent, os.W_OK):
        raise ValueError(f"Cannot write {path}: no permission for its folder.")


def check_outputs(outputs: Iterable[FilePath | None], inputs: Iterable[FilePath]) -> None:
    """Refuse a command's outputs if one cannot be written, or would overwrite an input or another of them."""
    taken = [Path(path).resolve() for path in inputs]
    for path in filter(None, outputs):
        check_writable(path)
        target = Path(path).resolve()
        if any(target == other or (target.exists() and other.exists() and target.samefile(other)) for other in taken):
            raise ValueError(f"{path} is read by this command, or named twice in it, so it would be overwritten.")
        taken.append(target)


def _replace(draft: Path, target: Path) -> OSError | None:
    """On Windows a file cannot be replaced while a program has it open. Returns the last error, if all tries fail."""
    for pause in (0.0, 0.05, 0.2, 0.5, 1.0):
        time.sleep(pause)
        try:
            os.replace(draft, target)
            return None
        except OSError as error:
            cause = error
    return cause


@contextmanager
def atomic_path(path: FilePath) -> Iterator[Path]:
    """A path to write to. What is there replaces `path` only once it is whole and on the disk."""
    check_writable(path)
    target = Path(path).resolve()
    draft = target.with_name(f".{target.stem[:100]}.{secrets.token_hex(4)}.part{target.suffix}")
    try:
        yield draft
        with open(draft, "rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            os.chmod(draft, stat.S_IMODE(target.stat().st_mode))
    except BaseException as error:
        with suppress(OSError):
            draft.unlink()
        if not isinstance(error, OSError) or error.filename not in (None, str(draft)):
            raise
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    if failure := _replace(draft, target):
        with suppress(OSError):
            draft = draft.rename(draft.with_name(draft.name[1:].replace(".part", ".new")))
        cause = f"{failure.strerror}. Is it open in another program? The finished file is kept as {draft}"
        raise OSError(failure.errno, cause, os.fspath(path))


@contextmanager
def atomic_write(path: FilePath) -> Iterator[BinaryIO]:
    with atomic_path(path) as draft, open(draft, "wb") as file:
        yield file

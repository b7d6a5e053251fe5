"""Write a file whole or not at all."""

from __future__ import annotations

import os
import re
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from .interrupts import uninterrupted

FilePath = str | os.PathLike[str]

# Names for a file that a process holds open. /dev/stdout is a link to one.
OPEN_FILE = re.compile(r"(?:/dev|/proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<descriptor>\d+)")
MAX_LINKS = 40

# While files are guarded: "read" or "written", for each file's identity.
_USES: ContextVar[dict[object, str] | None] = ContextVar("uses", default=None)


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """In this block no file is both read and written, whichever of the two comes first.

    Readers call `note_input`, and every writer passes through `check_writable`.
    """
    token = _USES.set({})
    try:
        yield
    finally:
        _USES.reset(token)


def note_input(path: FilePath) -> None:
    _note_use(path, "read")


def _note_use(path: FilePath, use: str) -> None:
    uses = _USES.get()
    # Only a regular file can be lost. One terminal is often both input and output.
    if uses is None or not (path == "-" or Path(path).expanduser().is_file()):
        return
    if uses.setdefault(file_identity(path), use) != use:
        raise FileExistsError(
            f"An output would overwrite {path}, which is read as part of the input. "
            "Give the output another name."
        )


def check_writable(path: FilePath) -> None:
    """Raise the error that writing `path` would, so that it can come before a long computation."""
    target = Path(path).expanduser()
    if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise IsADirectoryError(f"Cannot write {path}: it is a folder. Name a file in it.")
    _note_use(target, "written")
    if (descriptor := _own_descriptor(target)) is not None:
        try:
            os.write(descriptor, b"")
        except OSError:
            raise PermissionError(
                f"Cannot write {path}: it is not open for writing. Choose another name."
            ) from None
        return
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(f"Cannot write {path}: it is read-only. Choose another name.")
    if _is_stream(target):
        return
    folder = target.resolve().parent
    if not folder.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: there is no folder {folder}. Make it first.")
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise type(error)(
            f"Cannot write {path}: {error.strerror} in {folder}. Choose another folder."
        ) from None


def file_identity(path: FilePath) -> object:
    """Equal for two spellings of one file, also where the file system ignores case.

    The name - stands for the file that standard input comes from, if there is one.
    """
    if path == "-":
        with suppress(AttributeError, OSError, ValueError):  # it may be closed, or no real file
            if stat.S_ISREG((status := os.fstat(sys.stdin.fileno())).st_mode):
                return status.st_dev, status.st_ino
        return "-"
    target = Path(path).expanduser()
    if not target.exists():
        return os.path.normcase(target.resolve())
    return target.stat().st_dev, target.stat().st_ino


@contextmanager
def atomic_path(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path, whose contents go to `path` if the block succeeds.

    It has the same suffix, since writers choose a format by that. A first interrupt waits until
    the file is written.
    """
    check_writable(path)
    target = Path(path).expanduser()
    deliver = _appending if _is_stream(target) else _replacing
    with uninterrupted(), deliver(target) as scratch:
        yield scratch


@contextmanager
def _replacing(target: Path) -> Iterator[Path]:
    real = target.resolve()  # a link is written through
    scratch = real.with_name(f".bisbm-{secrets.token_hex(6)}{target.suffix}")
    try:
        yield scratch
        with open(scratch, "rb+") as written:
            os.fsync(written.fileno())
        if real.exists():
            shutil.copymode(real, scratch)
        os.replace(scratch, real)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def _appending(target: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="bisbm-") as folder:
        scratch = Path(folder, f"scratch{target.suffix}")
        yield scratch
        # Opened anew by name, a redirected stream would have a position of its own.
        descriptor = _own_descriptor(target)
        if descriptor is not None:
            for printed in filter(None, (sys.stdout, sys.stderr)):
                printed.flush()
        with (
            open(scratch, "rb") as written,
            open(target, "ab") if descriptor is None else open(os.dup(descriptor), "wb") as stream,
        ):
            shutil.copyfileobj(written, stream)


def _is_stream(path: Path) -> bool:
    """Pipes, devices and files that are held open must be added to, and never replaced."""
    is_special = path.exists() and not path.is_file()
    return is_special or _as_open_file(path) is not None or _own_descriptor(path) is not None


def _own_descriptor(path: Path) -> int | None:
    """The descriptor that a path names, or the standard stream that is redirected to it."""
    named = _as_open_file(path)
    if named and named["process"] in (None, str(os.getpid())):
        return int(named["descriptor"])
    for descriptor in (1, 2):
        with suppress(OSError):
            if path.is_file() and os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None


def _as_open_file(path: Path) -> re.Match[str] | None:
    for _ in range(MAX_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        if (named := OPEN_FILE.fullmatch(str(path))) or not path.is_symlink():
            return named
        path = path.parent / path.readlink()
    return None

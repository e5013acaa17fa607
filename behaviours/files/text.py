"""The one place where a user's file becomes text."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path

from bondwork.behaviours.engine.errors import InputError, InputWarning
from bondwork.behaviours.files.decoding import decode, first_doubt

MAX_BYTES = 64 << 20

# The files of the innermost `sources`, and whether they stand in for the disk.
_sources: ContextVar[tuple[dict[str, bytes], bool] | None] = ContextVar("sources", default=None)


@contextlib.contextmanager
def sources(stored: Mapping[str, bytes] | None = None) -> Iterator[dict[str, bytes]]:
    """Gather every file that is read inside, by absolute path; or read from `stored` alone."""
    files = dict(stored or {})
    token = _sources.set((files, stored is not None))
    try:
        yield files
    finally:
        _sources.reset(token)


def absolute(path: str | Path) -> str:
    """A file's key among the sources. Links are kept, since a stored file has none to follow."""
    return os.path.abspath(path)  # noqa: PTH100


def is_file(path: Path) -> bool:
    files, stored = _sources.get() or ({}, False)
    # Unlike Path.is_file, this answers for a name that is too long or may not be looked at.
    return absolute(path) in files if stored else os.path.isfile(path)  # noqa: PTH113


def read_bytes(path: Path, *, max_bytes: int = MAX_BYTES) -> bytes:
    files, stored = _sources.get() or ({}, False)
    if (known := files.get(absolute(path))) is not None:
        return known
    if stored:
        raise InputError(path, None, "is not among the files that were stored with the run")
    try:
        with path.open("rb") as file:
            # In pieces, since one large read allocates all that it asks for.
            raw = bytearray()
            while len(raw) <= max_bytes and (piece := file.read(1 << 16)):
                raw += piece
    except OSError as error:
        raise InputError(path, None, f"cannot be read: {error.strerror}") from None
    if len(raw) > max_bytes:
        raise InputError(path, None, f"is larger than the limit of {max_bytes >> 20} MiB")
    return files.setdefault(absolute(path), bytes(raw))


def read_text(path: Path, *, max_bytes: int = MAX_BYTES) -> str:
    """A file's text with LF line ends. Warns with `InputWarning` if its code page is a guess."""
    raw = read_bytes(path, max_bytes=max_bytes)
    try:
        text, guessed = decode(raw)
    except UnicodeDecodeError as error:
        raise InputError(path, 1, f"is not valid {error.encoding} text") from None
    if "\0" in text:
        raise InputError(path, 1, "is not a text file")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # A stored file was warned of when it was read from the disk.
    _, stored = _sources.get() or ({}, False)
    if guessed and not stored and (doubt := first_doubt(text)):
        line, word = doubt
        warnings.warn(
            f'{path}:{line}: warning: it is not UTF-8, and as Windows-1252 it reads "{word}".'
            " If that is wrong, save it as UTF-8",
            InputWarning,
            stacklevel=1,
        )
    return text

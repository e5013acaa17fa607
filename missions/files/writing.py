"""Writing files for users: whole or not at all, and with one message when it cannot be done."""

from __future__ import annotations

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from bondwork.behaviours.engine.errors import InputError


@contextlib.contextmanager
def writing(path: Path, *errors: type[Exception]) -> Iterator[None]:
    """A file that cannot be written is bad input. `errors` count as well as `OSError`."""
    caught: tuple[type[Exception], ...] = (OSError, *errors)
    try:
        yield
    except caught as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(path, None, f"cannot be written: {cause}") from None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a draft to write, with the file's suffix, which then takes the file's place."""
    with writing(path):
        if path.exists() and not path.is_file():
            # A pipe or a terminal.
            yield path
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".draft-{os.getpid()}{path.suffix}")
        try:
            if target.exists():
                # A rename would pass over a file's being read-only, and forget who may read it.
                target.open("ab").close()
                draft.touch()
                shutil.copymode(target, draft)
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def write_whole(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, "utf-8")


def check_writable(path: Path) -> None:
    """Find out before a long wait whether a file could be written, and leave it as it is."""
    with writing(path):
        existed = path.exists()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.open("ab").close()
        if not existed:
            path.unlink()

"""`bondwork new`."""

from __future__ import annotations

import shlex
import shutil
from pathlib import Path
from typing import Annotated

from typer import Argument


def new(
    name: Annotated[str, Argument(help="The library mission to start from.")],
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to put the copy.")],
) -> None:
    """Copy a library mission, to edit it."""
    from bondwork.behaviours.engine.errors import InputError, did_you_mean
    from bondwork.missions.authoring import library
    from bondwork.missions.files.text import printable
    from bondwork.missions.files.writing import writing

    if name not in (names := library.missions()):
        hint = did_you_mean(name, names) or f" There are: {', '.join(names)}."
        raise InputError(None, None, f'there is no library mission "{name}".{hint}')
    copies = {folder / place: source for place, source in _files_of(name).items()}
    with writing(folder):
        for copy in copies:
            if copy.exists() or copy.is_symlink():
                raise InputError(copy, None, "already exists, so nothing was copied")
        for copy, source in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)
    print(printable("\n".join(map(str, copies))))
    print(printable(f"Edit these, then try: bondwork run {shlex.quote(str(folder))}"))


def _files_of(name: str) -> dict[Path, Path]:
    """A mission's files by their place in a copy, with the common trees that it includes."""
    from bondwork.behaviours.files.document import read_document
    from bondwork.missions.authoring import library

    home = library.FOLDER / name
    # A library trade's Python stays where it is installed. Plugins belong to their mission.
    left_out = (".py", ".pyc") if name in library.names() else (".pyc",)
    files = {
        path.relative_to(home): path
        for path in sorted(home.rglob("*"))
        if path.is_file() and path.suffix not in left_out and _is_shipped(path.relative_to(home))
    }
    for tree_file in home.glob("*.xml"):
        for path in read_document(tree_file, [library.COMMON]).sources:
            if path.is_relative_to(library.COMMON):
                files[path.relative_to(library.COMMON)] = path
    return files


def _is_shipped(place: Path) -> bool:
    """Whether a file is not one that a run or a test has left in the library's folder."""
    return not any(part.startswith((".", "__pycache__")) or part == "runs" for part in place.parts)

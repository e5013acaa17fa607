"""Importing users' plugins: modules, files, and the entry points of installed packages."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib.util
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from types import ModuleType

from bondwork.behaviours.engine.errors import InputError
from bondwork.behaviours.files.text import absolute
from bondwork.devices.cell import NotInCell
from bondwork.devices.sim.as_built import BadError
from bondwork.missions.authoring.plugin_files import (
    code_of,
    here,
    is_beside_a_plugin,
    make_importable,
    module_in,
    source_of,
)

ENTRY_POINTS = "bondwork.plugins"
_OWN_FOLDERS = tuple(
    str(Path(__file__).parents[2] / name)
    for name in ("behaviours", "devices", "missions", "skills")
)


def locate(plugin: str | Path, folder: Path | None = None) -> str:
    """A plugin's absolute path, or its name if it can be imported from anywhere.

    One that a cell names is looked for first in the cell's `folder`.
    """
    name = str(plugin)
    if not all(part.isidentifier() for part in name.split(".")) or name.endswith(".py"):
        return absolute((folder or Path()) / name)
    *packages, last = name.split(".")
    home = Path(absolute(folder or Path()), *packages)
    nearby = module_in(here(home), last)
    if nearby is None or (folder is None and _is_importable(name)):
        return name
    return str(home / nearby.name)


def can_be_found(located: str) -> bool:
    if Path(located).is_absolute():
        return source_of(here(Path(located))).is_file()
    return _is_importable(located)


def _is_importable(name: str) -> bool:
    """Whether any process could import it, and not only one that has loaded a plugin beside it."""
    top = name.partition(".")[0]
    return not is_beside_a_plugin(top) and bool(top in sys.modules or importlib.util.find_spec(top))


def import_plugin(located: str) -> ModuleType:
    if not Path(located).is_absolute():
        return importlib.import_module(located)
    path = here(Path(located))
    source = source_of(path)
    if not source.is_file():
        raise InputError(source, None, "there is no such plugin file")
    if (own_name := make_importable(path)) is not None:
        return importlib.import_module(own_name)
    fingerprint = hashlib.sha256(repr(code_of(path)).encode()).hexdigest()
    name = f"bondwork_plugin_{fingerprint[:12]}"
    if name in sys.modules:
        return sys.modules[name]
    spec = importlib.util.spec_from_file_location(name, source)
    if spec is None or spec.loader is None:
        raise InputError(source, None, "a plugin is a Python module, or a file that ends in .py")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    return module


@functools.cache
def installed() -> tuple[metadata.EntryPoint, ...]:
    return tuple(sorted(metadata.entry_points(group=ENTRY_POINTS), key=lambda each: each.name))


@contextlib.contextmanager
def blamed_on(plugin: str) -> Iterator[None]:
    """Turn whatever a plugin raises into one message. What it prints stays out of `--json`."""
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        file, line = _place(error)
        cause = error.msg if isinstance(error, SyntaxError) else error
        message = f'the plugin "{plugin}" could not be loaded: {type(error).__name__}: {cause}'
        raise InputError(file, line, message) from None


@contextlib.contextmanager
def blamed_on_trade(doing: str) -> Iterator[None]:
    """Turn a bug in a user's trade into one message, with the line of theirs that it came from."""
    try:
        yield
    except (InputError, NotInCell, BadError):
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [each for each in frames if _is_users(each.filename)]
        # A plain LookupError says what a trade lacks, and its caller knows where.
        if not theirs or type(error) is LookupError:
            raise
        message = f"{doing} raised {type(error).__name__}: {error}"
        raise InputError(theirs[-1].filename, theirs[-1].lineno, message) from None


def _is_users(file: str) -> bool:
    if file.startswith((*_OWN_FOLDERS, "<")):
        return False
    packages = {each.module.partition(".")[0] for each in installed()}
    if packages & {part.removesuffix(".py") for part in Path(file).parts}:
        return True
    return not file.startswith(tuple(map(sysconfig.get_path, ("stdlib", "purelib", "platlib"))))


def _place(error: BaseException) -> tuple[str | None, int | None]:
    """The line of the plugin that was being run."""
    if isinstance(error, SyntaxError):
        return error.filename, error.lineno
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.name in ("<module>", "register") and not frame.filename.startswith(_OWN_FOLDERS)
    ]
    return (frames[0].filename, frames[0].lineno) if frames else (None, None)

"""Importing users' plugins: modules, files, and the entry points of installed packages."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib.util
import sys
import traceback
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from types import ModuleType

from bondwork.behaviours.engine.errors import InputError
from bondwork.behaviours.files.text import absolute

ENTRY_POINTS = "bondwork.plugins"
_OWN_FOLDERS = tuple(
    str(Path(__file__).parents[2] / name)
    for name in ("behaviours", "devices", "missions", "skills")
)


def locate(plugin: str | Path) -> str:
    """A plugin's absolute path, or its name if it can be imported from anywhere."""
    name = str(plugin)
    if not all(part.isidentifier() for part in name.split(".")) or name.endswith(".py"):
        return absolute(name)
    if name in sys.modules or importlib.util.find_spec(name.partition(".")[0]) is not None:
        return name
    nearby = Path(*name.split("."))
    if (nearby / "__init__.py").is_file():
        return absolute(nearby)
    return absolute(f"{nearby}.py") if nearby.with_suffix(".py").is_file() else name


def import_plugin(located: str) -> ModuleType:
    path = Path(located)
    if not path.is_absolute():
        return importlib.import_module(located)
    source = path / "__init__.py" if path.is_dir() else path
    name = f"bondwork_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    if name in sys.modules:
        return sys.modules[name]
    if not source.is_file():
        raise InputError(source, None, "there is no such plugin file")
    spec = importlib.util.spec_from_file_location(name, source)
    if spec is None or spec.loader is None:
        raise InputError(source, None, "a plugin is a Python module, or a file that ends in .py")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # Like a script, it may import the files beside it.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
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

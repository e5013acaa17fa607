"""A plugin that is a file: the files beside it that it imports, and importing them all afresh."""

from __future__ import annotations

import ast
import contextlib
import functools
import importlib.util
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

# The bytes of Python files, by absolute path.
Code = Mapping[str, bytes]
# Calls whose arguments may name modules.
_NAME_MODULES = ("Trade", "replace", "import_module")

# The folder that holds another machine's plugin files, each under its path there.
_received: ContextVar[Path | None] = ContextVar("received", default=None)
_unpacked: list[tempfile.TemporaryDirectory[str]] = []


class _Beside:
    """Finds the modules of the plugins that were loaded last, ahead of others of the same name."""

    def __init__(self) -> None:
        self.folders: dict[str, Path] = {}
        # What each module was made from: its own file, and all that it imports from beside it.
        self.code: dict[str, Code] = {}

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        folder = self.folders.get(name)
        spec = PathFinder.find_spec(name, [str(folder)]) if folder else None
        if spec and spec.submodule_search_locations:
            # A folder with no __init__.py would take in those of its name all along `sys.path`.
            spec.submodule_search_locations = [str(self.folders[name] / name)]
        return spec


_BESIDE = _Beside()


def code_of(plugin: Path, folder: Path | None = None) -> dict[str, bytes]:
    """A plugin's files, with all that they import from `folder`, which is its own by default."""
    modules = _modules_of(plugin, folder or plugin.parent)
    return {path: text for own in modules.values() for path, text in own.items()}


def make_importable(plugin: Path) -> str | None:
    """Let a plugin and its neighbours be imported by name. Returns its own, if that is free.

    So a test's `import drill` and the cell's "drill.py" are one module. One that was imported from
    another folder, or has been edited since, is forgotten. Installed packages keep their names.
    """
    folder = plugin.parent
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    if _BESIDE not in sys.meta_path:
        sys.meta_path.insert(0, _BESIDE)
    importlib.invalidate_caches()
    # By the file or the folder whose name is imported first.
    tops: dict[Path, dict[str, bytes]] = {}
    modules = _modules_of(plugin, folder)
    for module in modules:
        top = folder / module.relative_to(folder).parts[0]
        tops.setdefault(top, {}).update(code_of(module, folder))
    own_name = None
    for top, code in tops.items():
        name = top.stem
        # A folder with no __init__.py is no module itself, and gives way to a file of its name.
        if module_in(folder, name) != (top if top in modules else None) or _is_installed(name):
            continue
        same_texts = list(_BESIDE.code.get(name, code).values()) == list(code.values())
        if not (same_texts and _is_from(name, top)):
            for each in [each for each in sys.modules if each.partition(".")[0] == name]:
                del sys.modules[each]
        _BESIDE.folders[name], _BESIDE.code[name] = folder, code
        own_name = name if top == plugin else own_name
    return own_name


def is_beside_a_plugin(name: str) -> bool:
    return name in _BESIDE.folders


def module_in(folder: Path, name: str) -> Path | None:
    """The package or the file that `import name` would find in a folder."""
    if not name.isidentifier():
        return None
    places = (folder / name, folder / f"{name}.py")
    return next((each for each in places if source_of(each).suffix == ".py" and _has(each)), None)


def source_of(module: Path) -> Path:
    return module / "__init__.py" if module.is_dir() else module


@contextlib.contextmanager
def received(code: Code) -> Iterator[None]:
    """Inside this, plugins come from `code`, unless this machine's disk has the very same."""
    root = None
    if any(_read(Path(path)) != text for path, text in code.items()):
        _unpacked.append(tempfile.TemporaryDirectory(prefix="bondwork-plugins-"))
        root = Path(_unpacked[-1].name)
    token = _received.set(root)
    try:
        for path, text in code.items() if root else ():
            here(Path(path)).parent.mkdir(parents=True, exist_ok=True)
            here(Path(path)).write_bytes(text)
        yield
    finally:
        _received.reset(token)


def here(path: Path) -> Path:
    """Where this machine has a plugin, given its absolute path on the machine that named it."""
    root = _received.get()
    return path if root is None else root / path.relative_to(path.anchor)


def _is_from(name: str, top: Path) -> bool:
    """Whether the module of this name has been imported, and from this file or folder."""
    known = getattr(sys.modules.get(name), "__dict__", {})
    places = known.get("__path__") or filter(None, [known.get("__file__")])
    return [Path(each).resolve() for each in places] == [top.resolve()]


def _modules_of(plugin: Path, folder: Path) -> dict[Path, dict[str, bytes]]:
    """The plugin, and each module in the folder that it leads to, with the files of each."""
    found: dict[Path, dict[str, bytes]] = {}
    waiting = [plugin]
    while waiting:
        if (module := waiting.pop()) in found:
            continue
        files = sorted(module.rglob("*.py")) if module.is_dir() else [module]
        found[module] = {str(file): text for file in files if (text := _read(file)) is not None}
        for name in sorted({name for text in found[module].values() for name in _imports(text)}):
            place = module_in(folder, name.partition(".")[0])
            if place is None and name:
                # A folder with no __init__.py is a package too.
                *inner, last = name.split(".")
                place = module_in(folder.joinpath(*inner), last)
            waiting += [place] if place else []
    return found


@functools.lru_cache(maxsize=256)
def _imports(text: bytes) -> frozenset[str]:
    """The modules that a file imports, anywhere in it, or names as a trade's `modules`."""
    try:
        nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError):
        return frozenset()
    names: set[str] = set()
    for node in nodes:
        if isinstance(node, ast.Import):
            names.update(each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.update([node.module, *(f"{node.module}.{each.name}" for each in node.names)])
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(_NAME_MODULES):
            given = [*node.args[-1:], *(each for each in node.keywords if each.arg == "modules")]
            constants = (each for argument in given for each in ast.walk(argument))
            names.update(str(each.value) for each in constants if isinstance(each, ast.Constant))
    return frozenset(name for name in names if all(map(str.isidentifier, name.split("."))))


def _is_installed(name: str) -> bool:
    if is_beside_a_plugin(name):
        return False
    if name in sys.stdlib_module_names or name in ("bondwork", "__main__"):
        return True
    try:
        spec = importlib.util.find_spec(name)
    except ValueError:
        return True
    places = [spec.origin or "", *(spec.submodule_search_locations or ())] if spec else []
    return any({"site-packages", "dist-packages"} & set(Path(each).parts) for each in places)


def _has(module: Path) -> bool:
    with contextlib.suppress(OSError):
        return source_of(module).is_file()
    return False


def _read(file: Path) -> bytes | None:
    try:
        return file.read_bytes() if file.is_file() else None
    except OSError:
        return None

"""A deep copy that takes closures along, which `copy.deepcopy` leaves tied to the original."""

from __future__ import annotations

import io
import pickle
import types
from collections.abc import Iterable
from typing import Any


class Mould:
    """Keeps an object as it is now, and casts copies of it. Raises `pickle.PicklingError`.

    Code, and the `shared` objects and instances of `shared_types`, are the same in every copy.
    """

    def __init__(
        self, thing: object, shared: Iterable[object] = (), shared_types: tuple[type, ...] = ()
    ) -> None:
        file = io.BytesIO()
        pickler = _Pickler(file, shared, shared_types)
        try:
            pickler.dump(thing)
        except (TypeError, AttributeError, RecursionError) as error:
            raise pickle.PicklingError(str(error)) from error
        self._bytes, self._kept = file.getvalue(), pickler.kept

    def cast(self) -> Any:
        return _Unpickler(io.BytesIO(self._bytes), self._kept).load()


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, shared: Iterable[object], kinds: tuple[type, ...]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.kept = {id(each): each for each in shared}
        self.kinds = (type, types.ModuleType, types.CodeType, types.MappingProxyType, *kinds)

    def reducer_override(self, thing: Any) -> Any:
        """It is asked once about each object that is not of a plain built-in type."""
        if thing is _kept:
            return NotImplemented
        # A bare object() is a sentinel, which is known by its identity.
        bare = type(thing) is object
        plain = isinstance(thing, types.FunctionType) and "<locals>" not in thing.__qualname__
        if bare or (plain and "holds_state" not in vars(thing)) or isinstance(thing, self.kinds):
            self.kept[id(thing)] = thing
        if id(thing) in self.kept:
            return _kept, (id(thing),)
        if isinstance(thing, types.MethodType):
            return types.MethodType, (thing.__func__, thing.__self__)
        if isinstance(thing, types.FunctionType):
            self.kept[id(thing.__globals__)] = thing.__globals__
            space = _Key(id(thing.__globals__))
            parts = (thing.__code__, space, thing.__name__, None, thing.__closure__)
            rest = {key: getattr(thing, key) for key in ("__defaults__", "__kwdefaults__")}
            return types.FunctionType, parts, {**rest, **vars(thing)}, None, None, _fill
        if isinstance(thing, types.CellType):
            try:
                contents = {"cell_contents": thing.cell_contents}
            except ValueError:
                contents = {}
            return types.CellType, (), contents, None, None, _fill
        return NotImplemented


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, kept: dict[int, object]) -> None:
        super().__init__(file)
        self.kept = kept

    def find_class(self, module: str, name: str) -> Any:
        own = (module, name) == (__name__, _kept.__name__)
        return self.kept.__getitem__ if own else super().find_class(module, name)


def _kept(key: int) -> object:
    """A name in the pickle, for which `_Unpickler` gives its own look-up."""
    raise pickle.UnpicklingError("only its mould can cast a copy")


class _Key(int):
    """Stands for a kept object of a built-in type."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _kept, (int(self),)


def _fill(thing: object, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        setattr(thing, name, value)

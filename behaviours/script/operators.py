"""What the script language's operators do to values."""

from __future__ import annotations

import enum
import operator
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from bondwork.behaviours.engine.ports import TRUTH, convert, guess
from bondwork.behaviours.script.unknown import Unknown

# Reals this close are equal. It is the precision of a 32-bit float.
EPSILON = 2.0**-23

# The most characters in a text that a script makes.
MAX_TEXT = 1_000_000

Enums = Mapping[str, Any]
# What a name stands for if two enums give it different values.
AMBIGUOUS = object()


class ScriptError(ValueError):
    """A script that cannot be read, or cannot be carried out on these values."""

    # Its place is the node's line, and no line of Python.
    placed = True


def is_number(value: Any) -> bool:
    return isinstance(value, (float, int, Real))


def plain(value: Any) -> Any:
    """An enum's member counts as its value."""
    return value.value if isinstance(value, enum.Enum) else value


def meanings(kinds: Iterable[Any], earlier: Enums) -> dict[str, Any]:
    """What each member of some enums stands for, by its name, beside the `earlier` ones."""
    known = dict(earlier)
    for kind in kinds:
        for name, member in kind.__members__.items():
            meaning = member.value if is_number(member.value) else member
            known[name] = meaning if plain(known.get(name, meaning)) == member.value else AMBIGUOUS
    return known


def named(name: str, enums: Enums) -> Any:
    """What the name of an enum's member stands for."""
    if (meaning := enums[name]) is AMBIGUOUS:
        raise ScriptError(f'"{name}" is a member of two enums, with different values')
    return float(meaning) if is_number(meaning) else meaning


def truth(value: Any) -> bool:
    """A value used as a condition. What could be a slip, such as 2 or -1, is refused."""
    value = plain(value)
    if isinstance(value, str):
        return _flag(value)
    if not is_number(value):
        return bool(value)
    if value < 0 or (value > 1 and isinstance(value, Integral)):
        raise ScriptError(f"{value} is neither true nor false")
    return bool(value)


def chooses_first(value: Any) -> bool:
    """The test of `c ? a : b`, which takes any number and any text."""
    value = plain(value)
    return TRUTH.get(value.lower(), bool(value)) if isinstance(value, str) else bool(value)


def as_number(text: str, enums: Enums) -> float:
    value = named(text, enums) if text in enums else TRUTH.get(text, guess(text.strip()))
    if not is_number(value):
        raise ScriptError(f"'{text}' is not a number")
    return value  # type: ignore[return-value]


def as_text(value: Any) -> str:
    if isinstance(value := plain(value), Integral):
        return str(int(value))
    return f"{value:f}" if isinstance(value, float) else str(value)


def beside(value: Any, other: Any) -> Any:
    """A value as it is compared: beside an enum's member, the name of one counts as its value."""
    if type(value) is str and isinstance(other, enum.Enum):
        value = type(other).__members__.get(value, value)
    return plain(value)


def compare(sign: str, left: Any, right: Any, enums: Enums) -> bool:
    if type(left) is Unknown or type(right) is Unknown:
        return bool(left if type(left) is Unknown else right)
    left, right = beside(left, right), beside(right, left)
    if isinstance(left, str) and is_number(right):
        left = as_number(left, enums)
    elif isinstance(right, str) and is_number(left):
        right = as_number(right, enums)
    numbers = is_number(left) and is_number(right)
    if sign in ("==", "!="):
        same = abs(left - right) <= EPSILON if numbers else left == right
        return bool(same) == (sign == "==")
    if not numbers and not (isinstance(left, str) and isinstance(right, str)):
        raise ScriptError(f'"{sign}" cannot compare {_shown(left)} with {_shown(right)}')
    return bool(_ORDERS[sign](left, right))


def keep_type(key: str, former: Any, value: Any, enums: Enums) -> Any:
    """A value on its way into an entry that exists, which keeps the type that it has."""
    if type(value) is type(former) or former is None or value is None:
        return value
    if type(value) is Unknown or type(former) is Unknown:
        return value
    if isinstance(former, enum.Enum):
        try:
            return convert(str(plain(value)), type(former))
        except ValueError as error:
            raise ScriptError(f'"{key}" holds a {type(former).__name__}: {error}') from None
    if isinstance(value, enum.Enum):
        value = value.name if isinstance(former, str) else value.value
    if is_number(former):
        number = as_number(value, enums) if isinstance(value, str) else value
        if not is_number(number):
            pass
        elif isinstance(former, bool):
            return truth(number)
        elif not isinstance(former, Integral):
            return float(number)
        elif float(number).is_integer():
            return int(number)
    elif isinstance(value, str):
        # The port that reads a list knows the type of its items, and the list does not.
        return value if type(former) in (list, tuple, set) else convert(value, type(former))
    elif not isinstance(former, str) and not is_number(value):
        return value
    held = "a whole number" if isinstance(former, Integral) else _shown(former)
    raise ScriptError(f'"{key}" holds {held}, so it cannot take {_shown(value)}')


def _flag(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise ScriptError(f"the text '{text}' is neither true nor false")
    return text.lower() == "true"


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return f"the text '{value}'"
    return f"the number {value:g}" if is_number(value) else f"a {type(value).__name__}"


def _real(sign: str, value: Any) -> float:
    if not is_number(value := plain(value)):
        raise ScriptError(f'"{sign}" needs a number, not {_shown(value)}')
    return float(value)


def _whole(sign: str, value: Any) -> int:
    if not _real(sign, value := plain(value)).is_integer() or abs(value) >= 2**63:
        raise ScriptError(f'"{sign}" needs a whole number, not {value:g}')
    return int(value)


def _add(left: Any, right: Any) -> Any:
    if isinstance(left, str) and isinstance(right, str):
        return _join(left, right)
    return _real("+", left) + _real("+", right)


def _divide(left: Any, right: Any) -> float:
    if _real("/", right) == 0:
        raise ScriptError("it divides by zero")
    return _real("/", left) / float(right)


def _join(left: Any, right: Any) -> str:
    if not isinstance(left, str) and not isinstance(right, str):
        raise ScriptError('".." needs text on at least one side')
    one, other = as_text(left), as_text(right)
    if len(one) + len(other) > MAX_TEXT:
        raise ScriptError(f"a text would be longer than the limit of {MAX_TEXT:,} characters")
    return one + other


_ORDERS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}

_ARITHMETIC: Mapping[str, Callable[[Any, Any], Any]] = {
    "|": lambda left, right: float(_whole("|", left) | _whole("|", right)),
    "^": lambda left, right: float(_whole("^", left) ^ _whole("^", right)),
    "&": lambda left, right: float(_whole("&", left) & _whole("&", right)),
    "+": _add,
    "-": lambda left, right: _real("-", left) - _real("-", right),
    "..": _join,
    "*": lambda left, right: _real("*", left) * _real("*", right),
    "/": _divide,
}


def _if_known(apply: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda left, right: (
        left if type(left) is Unknown else right if type(right) is Unknown else apply(left, right)
    )


BINARY: Mapping[str, Callable[[Any, Any], Any]] = {
    "||": lambda left, right: float(truth(left) | truth(right)),
    "&&": lambda left, right: float(truth(left) & truth(right)),
    **{sign: _if_known(apply) for sign, apply in _ARITHMETIC.items()},
}

PREFIX: Mapping[str, Callable[[Any], Any]] = {
    "-": lambda value: value if type(value) is Unknown else -_real("-", value),
    "~": lambda value: value if type(value) is Unknown else float(~_whole("~", value)),
    "!": lambda value: float(not (_flag(value) if isinstance(value, str) else plain(value))),
}

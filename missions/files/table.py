"""CSV files and workbooks, as spreadsheets save them, read into one record a row."""

from __future__ import annotations

import csv
import io
import itertools
import re
import typing
import unicodedata
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from bondwork.behaviours.engine.errors import InputError, InputWarning, did_you_mean
from bondwork.behaviours.engine.ports import guess
from bondwork.behaviours.files.text import read_bytes, read_text
from bondwork.missions.files.models import cause_of, form_of, made_from
from bondwork.missions.files.numbers import NumberError, decimal_mark, plain_number
from bondwork.missions.files.units import factor_for, unit_called
from bondwork.missions.files.workbook import Formula, Number, Row, is_workbook, read_sheets

T = TypeVar("T")

# How the name of a table ends.
TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
DELIMITERS = ",;\t|"
# The header is looked for this far down, under any titles.
HEADER_WITHIN = 30
# A row that starts with one of these sums the others up, and is no record.
TOTALS = ("total", "totals", "grand total", "sum")
_NUMERAL = re.compile(r"[\d\s.,'’+\-−]+")
_NAME_AND_UNIT = re.compile(r"(.+?)[_/,]+(?:in_)?([^_/,]+)")
# A spreadsheet would run a cell that starts like this. An apostrophe before it makes it text.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@dataclass(frozen=True)
class _Table:
    """`units` is the row under the header, if that gives units, and `rows` are the rest."""

    path: Path
    delimiter: str
    header: Row
    units: Row
    rows: Iterable[Row]


@dataclass(frozen=True)
class _Column:
    """`factor` is what its numbers are multiplied by, or None if its unit is not known."""

    index: int
    unit: str
    factor: float | None


def read_table(path: str | Path, model: type[T]) -> list[tuple[int, T]]:
    """Each row of a CSV or .xlsx file, with its line number. Raises `InputError`.

    `model` is a dataclass, a pydantic model or a named tuple. Its fields are the columns, and other
    columns are ignored. A field that has a default may be left out or left empty. A column
    whose unit is given, such as metres or radians, is converted to millimetres or degrees.
    """
    path, form = Path(path), form_of(typing.cast(type, model))
    fields = {_heading(field.alias or name)[0]: field for name, field in form.model_fields.items()}
    keys = dict(zip(fields, (f.alias or n for n, f in form.model_fields.items()), strict=True))
    required = [name for name, field in fields.items() if field.is_required()]
    table = _open(path, required or fields)
    columns = {keys[name]: each for name, each in _columns(table, fields, required).items()}
    numbers = (keys[name] for name, field in fields.items() if _is_number(field.annotation))
    numeric = {name: columns[name] for name in numbers if name in columns}
    for name, column in numeric.items():
        if column.factor is None:
            line = table.units[0] or table.header[0]
            why = f'the column "{name}" is in {column.unit}: use millimetres and degrees'
            raise InputError(path, line, why)
    records = _records(table, columns)
    mark = _mark(table, (row[name] for _, row in records for name in numeric if name in row))
    return [(line, _read_row(path, line, model, values, numeric, mark)) for line, values in records]


def read_columns(path: Path, key: str) -> list[tuple[int, dict[str, int | float | str | None]]]:
    """Each row with all its columns. A cell is a number if it reads as one, except under `key`."""
    table = _open(path, [key])
    columns = _columns(table, None, [key])
    records = _records(table, columns)
    cells = (text for _, values in records for name, text in values.items() if name != key)
    mark = _mark(table, filter(_NUMERAL.fullmatch, cells))

    def value(name: str, text: str | None) -> int | float | str | None:
        if text is None or name == key or re.match(r"0\d", text):
            return text and _unescaped(text)
        try:
            return guess(_number(text, mark, columns[name]))
        except NumberError:
            return _unescaped(text)

    return [(line, {name: value(name, row.get(name)) for name in columns}) for line, row in records]


def has_columns(path: Path, names: Sequence[str]) -> bool:
    """Whether a file's header has most of these columns."""
    if not is_workbook(read_bytes(path)) and not read_text(path).strip():
        raise InputError(path, 1, "it is empty")
    return 2 * _score(_open(path, names).header[1], names) > len(names)


def write_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV text in which no text cell is a formula. `read_table` reads it back unchanged."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    for row in rows:
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row
        )
    return text.getvalue()


def _records(table: _Table, columns: Mapping[str, _Column]) -> list[tuple[int, dict[str, str]]]:
    """The cells of each record that are not empty, by name."""
    path, (_, header), records = table.path, table.header, []
    for line, cells in table.rows:
        # In a CSV, cells past the header may be the halves of numbers with decimal commas.
        if table.delimiter and any(cells[len(header) :]):
            message = f"this row has {len(cells)} cells, and the header has {len(header)}"
            raise InputError(path, line, message)
        if cells in (header, table.units[1]) or cells[0].casefold().rstrip(":") in TOTALS:
            continue
        places = ((name, each.index) for name, each in columns.items() if each.index < len(cells))
        filled = {name: cells[at] for name, at in places if cells[at]}
        for name, text in filled.items():
            if isinstance(text, Formula):
                why = "is a formula with no result: open the file in a spreadsheet, and save it"
                raise InputError(path, line, f"{name} {why}")
        if any(cells[: len(header)]):
            records.append((line, filled))
    return records


def _mark(table: _Table, numbers: Iterable[str]) -> str | None:
    return decimal_mark((text for text in numbers if type(text) is not Number), table.delimiter)


def _number(text: str, mark: str | None, column: _Column) -> str:
    plain = str(text) if type(text) is Number else plain_number(text, mark)
    factor = column.factor or 1.0
    return plain if factor == 1 else f"{float(plain) * factor:.12g}"


def _unescaped(text: str) -> str:
    return text[1:] if text[0] == "'" and _FORMULA.match(text) else str(text)


def _rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    line = 1
    try:
        for cells in reader:
            cells = [cell.strip().strip("\u200b\ufeff") for cell in cells]
            if any(cells) and not (cells[0].startswith("# ") and not any(cells[1:])):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(path, line, f"this is not valid CSV: {error}") from None


def _open(path: Path, names: Collection[str]) -> _Table:
    """The table whose header has the most of these names, by any delimiter or in any sheet."""
    ways: dict[str, Iterable[Row]]
    if book := is_workbook(raw := read_bytes(path)):
        ways = {**read_sheets(path, raw)}
    else:
        # An ID is the same ID whether its accents were typed whole or as combining marks.
        text = unicodedata.normalize("NFC", read_text(path))
        ways = {delimiter: _rows(path, text, delimiter) for delimiter in DELIMITERS}
    found = []
    for way, rows in zip(ways, map(iter, ways.values()), strict=True):
        if top := list(itertools.islice(rows, HEADER_WITHIN)):
            scores = [_score(cells, names) for _, cells in top]
            at = scores.index(max(scores))
            found.append((scores[at], way, top[at], itertools.chain(top[at + 1 :], rows)))
    if not found:
        raise InputError(path, 1, f"it is empty: it needs the columns {', '.join(names)}")
    score, way, header, rest = max(found, key=lambda each: each[0])
    if book and score == len(names) and sum(each[0] == score for each in found) > 1:
        said = f'several sheets have these columns, and only "{way}" is read'
        warnings.warn(f"{path}: warning: {said}", InputWarning, stacklevel=1)
    first = list(itertools.islice(rest, 2))
    units = first.pop(0) if len(first) == 2 and _gives_units(first[0][1], first[1][1]) else (0, [])
    return _Table(path, "" if book else way, header, units, itertools.chain(first, rest))


def _gives_units(cells: Sequence[str], under: Sequence[str]) -> bool:
    """Whether a row has no number, and a unit or a dash over some number of the next row."""
    pairs = zip(map(_unit_in, cells), under, strict=False)
    known = any(unit_called(unit) and _is_numeral(text) for unit, text in pairs)
    # A row that has only its ID is a record, whatever stands in for its numbers.
    named = cells[0].strip("-–") and set(cells[1:]) <= {"-", "–", ""}
    return known and not named and not any(map(_is_numeral, cells))


def _is_numeral(text: str) -> bool:
    return bool(_NUMERAL.fullmatch(text) and re.search(r"\d", text))


def _unit_in(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).casefold().strip("()[] ")


def _score(cells: Sequence[str], names: Collection[str]) -> int:
    return len({_heading(cell, names)[0] for cell in cells}.intersection(names))


def _heading(cell: str, known: Collection[str] = ()) -> tuple[str, str]:
    """A column's name and its unit: in brackets, or the last word after a name that is known."""
    text = unicodedata.normalize("NFKC", cell).casefold().lstrip("# ").rstrip(": ")
    name, unit = re.split(r"[(\[]|$", text, maxsplit=1)
    name = re.sub(r"[\s\-]+", "_", name.strip())
    if not unit and name not in known and (words := _NAME_AND_UNIT.fullmatch(name)):
        last = unit_called(words[2])
        if words[1] in known and last and last.measures in ("length", "angle"):
            return words[1], words[2]
    return name, unit.strip(")] ")


def _columns(
    table: _Table, known: Collection[str] | None, required: Sequence[str]
) -> dict[str, _Column]:
    """The columns that are `known`, or with None all that have a name."""
    path, (line, header), names = table.path, table.header, known or required
    plain = {_heading(cell)[0] for cell in header}
    columns: dict[str, _Column] = {}
    for index, cell in enumerate(header):
        # Beside a column called "x", one called "x_m" is some other column.
        name, unit = _heading(cell, set(names) - plain)
        if not name or (known is not None and name not in known):
            continue
        if name in columns and name in names:
            raise InputError(path, line, f'there are two columns called "{name}"')
        under = _unit_in("".join(table.units[1][index : index + 1])).strip("-–")
        if unit and under and factor_for(name, unit) != factor_for(name, under):
            why = f'the column "{name}" is in {under} here, and in {unit} in the header'
            raise InputError(path, table.units[0], why)
        unit = unit or under
        columns.setdefault(name, _Column(index, unit, factor_for(name, unit) if unit else 1.0))
    for name in required:
        if name not in columns:
            hint = did_you_mean(
                name, (cell for cell in header if _heading(cell, names)[0] not in names)
            )
            hint = hint.replace("Did you mean", "Is it")
            raise InputError(path, line, f'the column "{name}" is missing.{hint}')
    return columns


def _is_number(kind: object) -> bool:
    return kind in (int, float) or any(map(_is_number, typing.get_args(kind)))


def _read_row(
    path: Path,
    line: int,
    model: type[T],
    cells: dict[str, str],
    numeric: Mapping[str, _Column],
    mark: str | None,
) -> T:
    values = {}
    for name, text in cells.items():
        try:
            column = numeric.get(name)
            values[name] = _number(text, mark, column) if column else _unescaped(text)
        except NumberError as error:
            raise InputError(path, line, f'{name} is "{text}", which {error}') from None
    try:
        return made_from(model, values)
    except ValidationError as error:
        first = error.errors()[0]
    except (ValueError, AssertionError) as error:
        raise InputError(path, line, str(error) or f"it is not a valid {model.__name__}") from None
    name = str(first["loc"][0]) if first["loc"] else ""
    cause = cause_of(first)
    if name in cells:
        cause = f'{name} is "{cells[name]}": {cause}'
    raise InputError(path, line, f"{name} is empty" if first["type"] == "missing" else cause)

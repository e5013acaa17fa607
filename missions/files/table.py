"""CSV files, as spreadsheets save them, read into dataclasses or models, one a row."""

from __future__ import annotations

import csv
import io
import re
import typing
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from bondwork.behaviours.engine.errors import InputError, did_you_mean
from bondwork.behaviours.engine.ports import guess
from bondwork.behaviours.files.text import read_text
from bondwork.missions.files.models import cause_of, form_of, made_from
from bondwork.missions.files.numbers import NumberError, decimal_mark, plain_number

T = TypeVar("T")
Row = tuple[int, list[str]]

DELIMITERS = ",;\t|"
# The header is looked for this far down, under any titles.
HEADER_WITHIN = 30
# A row that starts with one of these sums the others up, and is no record.
TOTALS = ("total", "totals", "grand total", "sum")
UNITS = ("mm", "deg", "degrees", "°", "s", "n")
# A user's columns may be in these, none of which could be taken for a length, angle, time or force.
OTHER_UNITS = re.compile(
    r"-|%|[km]?[avwgl]|n[ .·]?m|rpm|k?hz|m?bar|[km]?pa|°c|(mm|deg|°|m?l|g)/(s2?|min)|mm[23]"
)
_NUMERAL = re.compile(r"[\d\s.,'’+\-−]+")
# A spreadsheet would run a cell that starts like this. An apostrophe before it makes it text.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def read_table(path: str | Path, model: type[T]) -> list[tuple[int, T]]:
    """Each row of a CSV file, with its line number. Raises `InputError`.

    `model` is a dataclass, a pydantic model or a named tuple. Its fields are the columns, and other
    columns are ignored. A field that has a default may be left out or left empty.
    """
    path, form = Path(path), form_of(typing.cast(type, model))
    fields = {_heading(field.alias or name)[0]: field for name, field in form.model_fields.items()}
    keys = dict(zip(fields, (f.alias or n for n, f in form.model_fields.items()), strict=True))
    required = [name for name, field in fields.items() if field.is_required()]
    delimiter, (line, header), rows = _find_header(path, _text_of(path), required or fields)
    columns = _columns(path, line, header, fields, required)
    numeric = {keys[name] for name in columns if _is_number(fields[name].annotation)}
    records = _records(path, header, rows, {keys[name]: at for name, at in columns.items()})
    numbers = (text for _, values in records for name, text in values.items() if name in numeric)
    mark = decimal_mark(numbers, delimiter)
    return [(line, _read_row(path, line, model, values, numeric, mark)) for line, values in records]


def read_columns(path: Path, key: str) -> list[tuple[int, dict[str, int | float | str | None]]]:
    """Each row with all its columns. A cell is a number if it reads as one, except under `key`."""
    delimiter, (line, header), rows = _find_header(path, _text_of(path), [key])
    names = [_heading(cell)[0] for cell in header]
    columns = {name: names.index(name) for name in names if name}
    _columns(path, line, header, [key], [key])
    records = _records(path, header, rows, columns)
    cells = (text for _, values in records for name, text in values.items() if name != key)
    mark = decimal_mark(filter(_NUMERAL.fullmatch, cells), delimiter)

    def value(name: str, text: str | None) -> int | float | str | None:
        if text is None or name == key or re.match(r"0\d", text):
            return text and _unescaped(text)
        try:
            return guess(plain_number(text, mark))
        except NumberError:
            return _unescaped(text)

    return [(line, {name: value(name, row.get(name)) for name in columns}) for line, row in records]


def has_columns(path: Path, names: Sequence[str]) -> bool:
    """Whether a file's header has most of these columns."""
    text = read_text(path)
    if not text.strip():
        raise InputError(path, 1, "it is empty")
    _, (_, header), _ = _find_header(path, text, names)
    return 2 * _score(header, names) > len(names)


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


def _text_of(path: Path) -> str:
    """An ID is the same ID whether its accents were typed whole or as combining marks."""
    return unicodedata.normalize("NFC", read_text(path))


def _records(
    path: Path, header: list[str], rows: Iterable[Row], columns: Mapping[str, int]
) -> list[tuple[int, dict[str, str]]]:
    """The cells of each record that are not empty, by name."""
    records = []
    for line, cells in rows:
        if any(cells[len(header) :]):
            message = f"this row has {len(cells)} cells, and the header has {len(header)}"
            raise InputError(path, line, message)
        if cells != header and cells[0].casefold().rstrip(":") not in TOTALS:
            filled = {name: cells[at] for name, at in columns.items() if cells[at:] and cells[at]}
            records.append((line, filled))
    return records


def _unescaped(text: str) -> str:
    return text[1:] if text[0] == "'" and _FORMULA.match(text) else text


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


def _find_header(path: Path, text: str, names: Collection[str]) -> tuple[str, Row, Iterator[Row]]:
    """The delimiter and the row that give the most of these names, and the rows below it."""
    best: tuple[int, str, Row] | None = None
    for delimiter in DELIMITERS:
        for _, row in zip(range(HEADER_WITHIN), _rows(path, text, delimiter), strict=False):
            if best is None or _score(row[1], names) > best[0]:
                best = (_score(row[1], names), delimiter, row)
    if best is None:
        raise InputError(path, 1, f"it is empty: it needs the columns {', '.join(names)}")
    _, delimiter, header = best
    return delimiter, header, (row for row in _rows(path, text, delimiter) if row[0] > header[0])


def _score(cells: Sequence[str], names: Collection[str]) -> int:
    return len({_heading(cell)[0] for cell in cells}.intersection(names))


def _heading(cell: str) -> tuple[str, str]:
    """A column's name, and the unit in brackets after it if there is one."""
    text = unicodedata.normalize("NFKC", cell).casefold().lstrip("# ").rstrip(": ")
    name, unit = re.split(r"[(\[]|$", text, maxsplit=1)
    return re.sub(r"[\s\-]+", "_", name.strip()), unit.strip(")] ")


def _columns(
    path: Path, line: int, header: Sequence[str], known: Collection[str], required: Sequence[str]
) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, (name, unit) in enumerate(map(_heading, header)):
        if name not in known:
            continue
        if name in columns:
            raise InputError(path, line, f'there are two columns called "{name}"')
        if unit and unit not in UNITS and not OTHER_UNITS.fullmatch(unit):
            message = f'the column "{name}" is in {unit}: use millimetres and degrees'
            raise InputError(path, line, message)
        columns[name] = index
    for name in required:
        if name not in columns:
            hint = did_you_mean(name, (cell for cell in header if _heading(cell)[0] not in known))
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
    numeric: set[str],
    mark: str | None,
) -> T:
    values = {}
    for name, text in cells.items():
        try:
            values[name] = plain_number(text, mark) if name in numeric else _unescaped(text)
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

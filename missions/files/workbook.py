"""The sheets of an .xlsx workbook, as rows of text."""

from __future__ import annotations

import io
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bondwork.behaviours.engine.errors import InputError

Row = tuple[int, list[str]]
# How a zip archive starts, and how an .xls file or a workbook with a password does.
_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MAX_UNPACKED = 256 << 20


class Number(str):
    """A cell that the workbook holds as a number, so its decimal mark is in no doubt."""

    __slots__ = ()


class Formula(str):
    """A formula that was saved without its result."""

    __slots__ = ()


def is_workbook(raw: bytes) -> bool:
    return raw.startswith(_STARTS)


def read_sheets(path: Path, raw: bytes) -> dict[str, list[Row]]:
    """The rows of each sheet that is not hidden. The sheet that was last open comes first."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED:
                raise InputError(path, None, f"unpacks to more than {MAX_UNPACKED >> 20} MiB")
        with warnings.catch_warnings(action="ignore"):
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            sheets = sorted(results.worksheets, key=lambda sheet: sheet is not results.active)
            shown = (sheet for sheet in sheets if sheet.sheet_state == "visible")
            return {sheet.title: list(_rows(sheet, formulas[sheet.title])) for sheet in shown}
    except InputError:
        raise
    except Exception:
        why = "cannot be read as a workbook: save it as .xlsx with no password, or as CSV"
        raise InputError(path, None, why) from None


def _rows(results: Any, formulas: Any) -> Iterator[Row]:
    # Some programs record a sheet's size wrongly.
    results.reset_dimensions()
    formulas.reset_dimensions()
    for line, pair in enumerate(zip(results.rows, formulas.rows, strict=True), 1):
        cells = [_text(*both) for both in zip(*pair, strict=True)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def _text(result: Any, formula: Any) -> str:
    value = result.value
    if value is None:
        unsaved = formula.data_type == "f" and result.data_type == "n"
        return Formula(formula.value) if unsaved else ""
    if type(value) in (int, float):
        return Number(f"{value:.15g}")
    return unicodedata.normalize("NFC", str(value)).strip().strip("\u200b\ufeff")

"""Writing what a calibration found into the cell file, with its comments kept."""

from __future__ import annotations

import contextlib
import itertools
import shutil
import tomllib
from collections.abc import Iterator, Mapping, MutableMapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from bondwork.behaviours.engine.errors import InputError
from bondwork.behaviours.files.text import read_text
from bondwork.missions.authoring import library
from bondwork.missions.authoring.mission import Mission, find_tree_file
from bondwork.missions.files.writing import check_writable, write_whole, writing
from bondwork.skills.journal import Journal

TREE_FILE = "calibrate.xml"


def calibration_tree(mission: str) -> Path:
    tree = find_tree_file(mission).with_name(TREE_FILE)
    if not tree.is_file():
        raise InputError(tree, None, "there is no such file, so this mission has no calibration")
    return tree


@dataclass(frozen=True)
class Written:
    """What a calibration did to the cell file, for people and for `--json`."""

    lines: list[str]
    facts: dict[str, Any]


class CellUpdate:
    """Made before the run, so that a file which cannot be written is found before anything moves.

    The library's own cells are never written to: their calibrated copy goes in the working folder.
    """

    def __init__(self, mission: Mission, output: Path | None = None) -> None:
        if mission.cell_file is None:
            raise InputError(mission.tree_file, None, "there is no cell file to calibrate")
        self.cell_file, self.config = mission.cell_file, mission.config
        home = self.cell_file.resolve().parent
        shipped = home.is_relative_to(library.FOLDER.resolve())
        self.target = output or (
            Path(f"{home.name}-{self.cell_file.name}") if shipped else self.cell_file
        )
        check_writable(self.target)

    def write(self, journal: Journal) -> Written:
        found = journal.calibration
        if not found:
            return Written(["The tree calibrated nothing, so the cell is as it was."], {})
        # Read again, since a person may have edited it during the run.
        try:
            document = tomlkit.parse(read_text(self.cell_file))
        except tomlkit.exceptions.ParseError as error:
            raise InputError(self.cell_file, error.line, f"is not valid TOML: {error}") from None
        rows: list[dict[str, Any]] = []
        lines = ["Found:"]
        for key, entry in found.items():
            for place, value in _leaves(tuple(key.split(".")), entry["value"]):
                document = _put(document, place, value)
                was = self.config.value_at(place)
                rows.append({**entry, "key": ".".join(place), "value": value, "was": _plain(was)})
                lines.append(_line(rows[-1]))
            lines += [f"    left over: {entry['left']}"] if entry["left"] else []
        if self.target.resolve().parent != self.cell_file.resolve().parent:
            self._anchor(document)
        backup = self._back_up()
        write_whole(self.target, tomlkit.dumps(document))
        lines.append(f"Wrote {self.target}")
        lines += [f"The file as it was is kept as {backup}"] if backup else []
        facts = {"cell_file": str(self.target), "backup": backup and str(backup), "found": rows}
        return Written(lines, {"calibration": facts})

    def _anchor(self, document: MutableMapping[str, Any]) -> None:
        """Keep a copy's references to the files beside the cell."""

        def beside(name: object) -> object:
            path = self.cell_file.resolve().parent / str(name)
            return str(path) if path.suffix and path.is_file() else name

        if self.cell_file.resolve().is_relative_to(library.FOLDER.resolve()):
            # These are found beside the tree, wherever the library is installed.
            return
        holders = [(document, "job"), (document, "world")]
        holders += [(device, "profile") for device in document.get("devices", {}).values()]
        for holder, key in holders:
            if isinstance(holder.get(key), str):
                holder[key] = beside(holder[key])
        if "plugins" in document:
            document["plugins"] = list(map(beside, document["plugins"]))

    def _back_up(self) -> Path | None:
        if not self.target.is_file():
            return None
        numbers = itertools.chain([""], (f".{n}" for n in itertools.count(2)))
        names = (self.target.with_name(f"{self.target.name}{n}.bak") for n in numbers)
        backup = next(name for name in names if not name.exists())
        with writing(backup):
            shutil.copy2(self.target, backup)
        return backup


def _leaves(key: tuple[str, ...], value: Any) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(value, Mapping):
        for name, each in value.items():
            yield from _leaves((*key, name), each)
    else:
        yield key, value


def _put(document: tomlkit.TOMLDocument, key: tuple[str, ...], value: Any) -> tomlkit.TOMLDocument:
    table: Any = document
    for depth, name in enumerate(key[:-1], 1):
        if isinstance(table, list):
            table = (
                next((row for row in table if row.get("name") == name), None) or table[int(name)]
            )
            continue
        if name not in table:
            # At the end, since tomlkit would put it between the next table and its comment.
            header = ".".join(tomlkit.key(each).as_string() for each in key[:depth])
            text = f"{tomlkit.dumps(document).rstrip()}\n\n[{header}]\n"
            with contextlib.suppress(tomllib.TOMLDecodeError):
                tomllib.loads(text)
                return _put(tomlkit.parse(text), key, value)
            table[name] = tomlkit.inline_table()
        table = table[name]
    table[int(key[-1]) if isinstance(table, list) else key[-1]] = value
    return document


def _plain(value: object) -> object:
    if isinstance(value, tuple | list):
        return list(map(_plain, value)) or None
    return value if isinstance(value, int | float | str | None) else str(value)


def _line(row: Mapping[str, Any]) -> str:
    unit = f" {row['unit']}".rstrip()
    was = f", was {_shown(row['was'])}" if row["was"] not in (None, 0) else ""
    return f"  {row['key']} = {_shown(row['value'])}{unit}{was}"


def _shown(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    return f"{value:zg}" if isinstance(value, float) else str(value)

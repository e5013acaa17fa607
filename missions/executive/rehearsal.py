"""Getting a run ready without starting it, so that `check` refuses all that `run` would."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bondwork.behaviours.engine.errors import InputError
from bondwork.missions.authoring.mission import TREE_FILE, load_mission
from bondwork.missions.executive.executive import Executive, simulate


def refusal_of(
    tree_file: Path, *, whole: bool, tree: str | None, values: Mapping[str, object], **files: Any
) -> InputError | None:
    """Why `run` would not start. It opens no port. `files` are the options of `load_mission`.

    Unless it is `whole`, or if the file only holds trees for others to call, no tree is built.
    """
    try:
        mission = load_mission(tree_file, **files)
        mission.sketches()
        if whole and (tree or mission.document.main or tree_file.name == TREE_FILE):
            Executive(mission, tree=tree, values=values)
        elif mission.config.simulated:
            simulate(mission, 1)
    except InputError as error:
        return error
    return None

"""Setting a scene: a mission is run until it enters a node, and is stopped there."""

from __future__ import annotations

import contextlib
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bondwork.behaviours.engine.blackboard import Blackboard
from bondwork.behaviours.engine.context import Context
from bondwork.behaviours.engine.errors import InputError, did_you_mean
from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.ports import Key
from bondwork.behaviours.engine.status import RUNNING, Result
from bondwork.behaviours.engine.tree import Tree
from bondwork.devices.settings import Model
from bondwork.missions.authoring.mission import Mission
from bondwork.missions.authoring.trade import Scene
from bondwork.missions.executive.executive import Executive
from bondwork.missions.executive.tree_faults import add_gate, find_nodes
from bondwork.missions.testing.cloning import Mould

LIMIT_S, SETTLE_S = 3600.0, 10.0


@dataclass
class Stage:
    """A cell at rest, with no tree running, and the values that ports take by name."""

    executive: Executive
    context: Context
    values: dict[str, Any]

    def copier(self, again: Callable[[], Stage]) -> Callable[[], Stage]:
        """What makes copies of this stage. One that cannot be copied is made `again` each time."""
        mission = self.executive.mission
        shared = (mission, mission.config, mission.job, *mission.job)
        try:
            return Mould(self, shared, (Node, Tree, Model)).cast
        except pickle.PicklingError:
            return again


def find_scene(mission: Mission, scene: str) -> Scene:
    """One of the trade's scenes, or else the entry of the node of that name."""
    scenes = mission.trade.scenes
    if scene in scenes:
        return scenes[scene]
    try:
        find_nodes(Executive(mission).tree.nodes, scene)
    except ValueError as error:
        hint = did_you_mean(scene, scenes) or f" The scenes: {', '.join(scenes) or 'none'}; {error}"
        raise InputError(None, None, f'there is no scene "{scene}".{hint}') from None
    return Scene(scene)


def set_stage(mission: Mission, scene: Scene | None, seed: int) -> Stage:
    if not mission.config.simulated:
        raise InputError(mission.cell_file, None, "a rig needs a cell whose ports are sim://")
    executive = Executive(mission, seed=seed, faults=scene.faults if scene else ())
    executive.connect()
    tree = executive.tree
    values = dict(tree.blackboard.entries)
    if scene is not None:
        values = _values_at(_run_until(executive, scene))
        # Only leaves are halted: to halt the tree would run its clean-ups, and undo the scene.
        for node in tree.nodes:
            if not node.nodes:
                node.reset()
        tree.context.lingering.clear()
        executive.wait(lambda: executive.cell.at_rest, SETTLE_S)
    return Stage(executive, tree.context, values)


def _run_until(executive: Executive, scene: Scene) -> Node:
    entered: list[Node] = []

    def hold(node: Node) -> Result | None:
        if node.status is not RUNNING and scene.item in (None, executive.journal.current):
            entered.append(node)
        return RUNNING if len(entered) >= scene.entry else None

    try:
        add_gate(find_nodes(executive.tree.nodes, scene.node), hold)
    except ValueError as error:
        raise InputError(None, None, str(error)) from None
    while len(entered) < scene.entry:
        executive.pass_time()
        if executive.tree.tick() is not RUNNING or executive.clock.now > LIMIT_S:
            why = f" It failed: {executive.tree.failure}" if executive.tree.failure else ""
            raise InputError(None, None, f'the mission never enters "{scene.node}".{why}')
    return entered[scene.entry - 1]


def _values_at(node: Node) -> dict[str, Any]:
    """Each key that a node or the trees around it can see, and what its own ports are given."""
    values: dict[str, Any] = {}
    board: Blackboard | None = node.site.blackboard
    if node.site.type.kind == "SubTree":
        board = node.nodes[0].site.blackboard
    while board is not None:
        seen = {key: board[key] for key in (*board.entries, *board.aliases) if key in board}
        values, board = {**seen, **values}, board.parent
    if not node.nodes:
        for port, bound in node.site.bindings.items():
            with contextlib.suppress(KeyError):
                values[port] = node.site.blackboard[bound.name] if isinstance(bound, Key) else bound
    return values

"""Keys that one Sequence sets afresh before it uses them, and that nothing outside it uses.

Between its runs such a key holds what the last run left, which no decision depends on. Kept in
the state, each would multiply the states by its number of values.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from bondwork.behaviours.engine.blackboard import Blackboard
from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.ports import REQUIRED
from bondwork.behaviours.nodes.leaves import Script as ScriptNode
from bondwork.behaviours.nodes.work import Finally
from bondwork.behaviours.script.operators import keep_type
from bondwork.behaviours.script.parser import Script
from bondwork.behaviours.verify.graph import ancestors


class Scope(NamedTuple):
    sequence: Node
    first: Any

    def afresh(self, former: Any) -> Any:
        """What the key will hold once the Sequence has set it. It keeps its type."""
        try:
            return self.first if former is REQUIRED else keep_type("", former, self.first, {})
        except ValueError:
            return former


def scope_of(place: tuple[Blackboard, str], users: Sequence[Node]) -> Scope | None:
    """`users` are all the nodes that read or write a key, in the order of the tree."""
    setter, script = users[0], users[0].site.bindings.get("code")
    sequence = setter.above
    if not isinstance(setter, ScriptNode) or not isinstance(script, Script) or setter.conditions:
        return None
    if sequence is None or sequence.site.type.name != "Sequence":
        return None
    # With a choice or a comparison in it, a part of the script might not be carried out.
    if (
        script.reads
        or script.changes
        or any(sign in script.text for sign in ("?", "<", ">", "==", "!="))
    ):
        return None
    for user in users:
        above = list(ancestors(user))
        if sequence not in above:
            return None
        # A clean-up can outlast the Sequence.
        if any(isinstance(node, Finally) for node in above[: above.index(sequence)]):
            return None
    board = setter.site.blackboard
    first = next((value for key, value in script.writes if board.locate(key) == place), REQUIRED)
    return None if first is REQUIRED else Scope(sequence, first)

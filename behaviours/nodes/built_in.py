"""The list of the built-in nodes."""

from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.nodes import (
    ask_number,
    branches,
    controls,
    decorators,
    leaves,
    legacy,
    loops,
    nav2,
    parallels,
    timed,
    work,
)

OF_THE_FORMAT: tuple[type[Node], ...] = tuple(
    node
    for module in (controls, parallels, branches, decorators, loops, timed, leaves)
    for node in module.NODES
)
BUILT_IN: tuple[type[Node], ...] = (
    *OF_THE_FORMAT,
    *nav2.NODES,
    *work.NODES,
    *ask_number.NODES,
    *legacy.NODES,
)

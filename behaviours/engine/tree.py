"""A loaded tree."""

from __future__ import annotations

from typing import Any

from bondwork.behaviours.engine.adapters import Adapter
from bondwork.behaviours.engine.blackboard import Blackboard
from bondwork.behaviours.engine.context import Context
from bondwork.behaviours.engine.errors import Failure
from bondwork.behaviours.engine.functions import FunctionNode
from bondwork.behaviours.engine.node import Node
from bondwork.behaviours.engine.status import FAILURE, RUNNING, SUCCESS, Result


class Tree:
    def __init__(self, name: str, root: Node, blackboard: Blackboard, context: Context) -> None:
        self.name = name
        self.root = root
        self.blackboard = blackboard
        self.context = context
        self.nodes: list[Node] = []
        self._set_up = False
        waiting = [root]
        while waiting:
            node = waiting.pop()
            node.index = len(self.nodes)
            self.nodes.append(node)
            waiting += node.nodes[::-1]

    @property
    def failure(self) -> Failure | None:
        """Why the last tick failed, if a node gave a reason."""
        return self.root.failure

    def setup(self, **arguments: Any) -> None:
        """Call `setup` on each py_trees behaviour. The first tick does this if you have not."""
        self._set_up = True
        for node in self._adapters():
            try:
                node.setup(**arguments)
            except Exception as error:
                node.caught(error)
                raise

    def shutdown(self) -> None:
        """Call `shutdown` on each py_trees behaviour, if they were set up."""
        if self._set_up:
            self._set_up = False
            for node in self._adapters():
                node.shutdown()

    def tick(self) -> Result:
        """One traversal. After SUCCESS or FAILURE the next tick starts the root again."""
        if not self._set_up:
            self.setup()
        if self.context.lingering:
            self.context.tick_clean_ups()
        result = self.root.step()
        if result is SUCCESS or result is FAILURE:
            self.root.reset()
        return result

    def tick_clean_ups(self) -> bool:
        """Tick the clean-up of each halted `Finally`. Returns whether any is still running."""
        return self.context.tick_clean_ups()

    def halt(self) -> None:
        """Halt all that is running, even below a node that an exception left idle."""
        waiting = [self.root]
        while waiting:
            node = waiting.pop()
            if node not in self.context.lingering:
                if node.status is RUNNING or node is self.root:
                    node.reset()
                waiting += node.nodes[::-1]

    def _adapters(self) -> list[Node]:
        # isinstance is slow on an abstract class's subclasses, and this looks at every node.
        return [node for node in self.nodes if type(node) in (Adapter, FunctionNode)]

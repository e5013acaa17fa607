"""The tree engine: BehaviorTree.CPP's file format and semantics, on py_trees."""

from bondwork.behaviours.engine.context import Context
from bondwork.behaviours.engine.errors import Failure, InputError, NodeError
from bondwork.behaviours.engine.tree import Tree
from bondwork.behaviours.loader import load
from bondwork.behaviours.nodes.registry import Registry

__all__ = ["Context", "Failure", "InputError", "NodeError", "Registry", "Tree", "load"]

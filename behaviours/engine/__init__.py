"""Ticking a tree: nodes, ports, blackboards, and the adapters for py_trees behaviours."""

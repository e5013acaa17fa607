"""The built-in nodes, and the registry that users add their own to."""

"""Importing what only an extra installs."""

from __future__ import annotations

import importlib
from types import ModuleType

from bondwork.behaviours.engine.errors import InputError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module, or say which extra to install."""
    try:
        return importlib.import_module(module)
    except ImportError:
        install = f'in Bondwork\'s folder, run: pip install ".[{extra}]"'
        raise InputError(None, None, f"{purpose} needs the {extra} extra: {install}") from None

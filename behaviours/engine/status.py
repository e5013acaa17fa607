"""What a tick returns: py_trees' statuses, and SKIPPED, which is returned but never stored."""

from __future__ import annotations

import enum
from typing import Final

from py_trees.common import Status


class Skip(enum.Enum):
    SKIPPED = "SKIPPED"


Result = Status | Skip

IDLE: Final = Status.INVALID
RUNNING: Final = Status.RUNNING
SUCCESS: Final = Status.SUCCESS
FAILURE: Final = Status.FAILURE
SKIPPED: Final = Skip.SKIPPED

"""`bondwork.missions.text`, which is now in `files`."""

from bondwork.missions.files.text import clock_time, duration, one_line, printable, say

__all__ = ["clock_time", "duration", "one_line", "printable", "say"]

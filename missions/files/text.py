"""Showing users' text, and times, in a terminal."""

from __future__ import annotations

import contextlib
import os
import re
from typing import TextIO

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    """Text with its control characters spelt out, so that a terminal does not obey them."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))


def one_line(text: object) -> str:
    return printable(text).replace("\n", "\\n")


def say(text: str, stream: TextIO | None) -> None:
    """Print, and let it go if nobody is reading any more."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError:
        # Python would try the same bytes again as it exits, and change the exit code.
        with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())


def typed_number(text: str) -> float | None:
    """A number as a person types it, with a decimal point or comma. "1,250" could be either."""
    text = text.strip()
    if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)", text) or re.search(r",\d{3}$", text):
        return None
    return float(text.replace(",", "."))


def clock_time(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return (
        f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"
    )


def duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 59.95 else clock_time(round(seconds))

"""Finding the encoding of a file's bytes."""

from __future__ import annotations

import codecs
import contextlib
import re

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""<\?xml\s[^>]{0,80}encoding\s*=\s*["']([\w.:-]{1,40})["']""")
# All but ASCII and the signs that each single-byte Windows code page has in the same place.
_DOUBTFUL = re.compile("[^\0-\x7f\xa0§©«®°±µ·»–—‘’“”•…]")


def decode(raw: bytes) -> tuple[str, bool]:
    """The text, and whether it was taken for Windows-1252 with nothing to say that it is."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding), False
    if len(raw) >= 2 and (raw[0] == 0) != (raw[1] == 0):
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le"), False
    # An editor that saves as UTF-8 leaves the declaration as it was, so the bytes count first.
    with contextlib.suppress(UnicodeDecodeError):
        return raw.decode("utf-8"), False
    if declared := _DECLARED.match(raw):
        with contextlib.suppress(LookupError, UnicodeError):
            encoding = codecs.lookup(declared[1].decode()).name
            text = _western(raw) if encoding == "iso8859-1" else raw.decode(encoding)
            # Under a declaration that cannot be true, such as UTF-16, it would itself be garbled.
            if text.encode().startswith(declared[0]):
                return text, False
    return _western(raw), True


def first_doubt(text: str) -> tuple[int, str] | None:
    """The line and the first word that would read otherwise in another code page."""
    if (found := _DOUBTFUL.search(text)) is None:
        return None
    at, between = found.start(), r"""[\s,;|"'<>=]"""
    before = re.split(between, text[max(at - 20, 0) : at])[-1]
    after = re.split(between, text[at + 1 : at + 20])[0]
    return text.count("\n", 0, at) + 1, before + found[0] + after


def _western(raw: bytes) -> str:
    try:
        return raw.decode("cp1252")
    except UnicodeDecodeError:
        return raw.decode("latin-1")

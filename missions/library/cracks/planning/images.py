"""Reading a road photograph, or a mask from a user's own detector, as one byte a pixel."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bondwork.behaviours import InputError
from bondwork.devices.cracks.crack import Line

Bytes = NDArray[np.uint8]

MOST_PIXELS = 150_000_000
# Rows that are converted at a time, so that no whole image is held as floats.
STRIP = 256


@dataclass(frozen=True)
class Photo:
    """A grey image on the road."""

    grey: Bytes
    top_left: complex
    pixel_mm: float

    @property
    def size(self) -> complex:
        return complex(self.grey.shape[1], self.grey.shape[0]) * self.pixel_mm

    def place(self, pixels: Line) -> Line:
        """Where pixels, each a column + a row × 1j, lie on the road."""
        return self.top_left + (pixels + (0.5 + 0.5j)).conj() * self.pixel_mm


def read_grey(path: Path) -> Bytes:
    """The image, turned upright as its EXIF data says. Its size is checked before it is decoded."""
    from PIL import Image, ImageOps

    limit = f"the most is {MOST_PIXELS // 10**6} million pixels. Reduce it, or cut it up"
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            if image.width * image.height > MOST_PIXELS:
                size = f"{image.width} × {image.height}"
                raise InputError(path, None, f"it is {size} pixels, and {limit}")
            image.draft("L", None)
            ImageOps.exif_transpose(image, in_place=True)
            return _as_bytes(image)
    except Image.DecompressionBombError:
        raise InputError(path, None, f"it is too large: {limit}") from None
    except (FileNotFoundError, IsADirectoryError):
        raise InputError(path, None, "there is no such file") from None
    except (OSError, ValueError, SyntaxError, EOFError):
        raise InputError(path, None, "this is not an image that can be read") from None


def is_mask(grey: Bytes) -> bool:
    """A mask has a flat ground, and nearly all of it is near its darkest or its brightest."""
    counts = _histogram(grey)
    low, high = np.flatnonzero(counts)[[0, -1]].tolist()
    near = (high - low) // 8
    ends = counts[low : low + near + 1].sum() + counts[high - near : high + 1].sum()
    return bool(counts.max() > 0.5 * grey.size and ends > 0.9 * grey.size)


def as_mask(grey: Bytes) -> Bytes:
    """White on black, whichever way round it was: the cracks are the smaller part."""
    counts = _histogram(grey)
    middle = int(np.flatnonzero(counts)[[0, -1]].sum()) // 2
    bright = np.arange(256) > middle
    cracks = bright if counts[bright].sum() < grey.size / 2 else ~bright
    return (255 * cracks).astype(np.uint8)[grey]


def reduced(grey: Bytes, factor: int) -> Bytes:
    from PIL import Image

    return grey if factor == 1 else np.asarray(Image.fromarray(grey).reduce(factor))


def _histogram(grey: Bytes) -> NDArray[np.intp]:
    strips = (grey[row : row + STRIP].ravel() for row in range(0, len(grey), STRIP))
    return np.asarray(np.sum([np.bincount(each, minlength=256) for each in strips], axis=0))


def _as_bytes(image: Any) -> Bytes:
    width, height = image.size
    boxes = [(0, row, width, min(row + STRIP, height)) for row in range(0, height, STRIP)]
    grey = np.empty((height, width), np.uint8)
    if image.mode[0] in "IF":
        # Converting to "L" would clip an image of more than eight bits.
        def strip(box: tuple[int, ...]) -> NDArray[np.float32]:
            return np.nan_to_num(np.asarray(image.crop(box), np.float32), posinf=0, neginf=0)

        top = max(float(strip(box).max()) for box in boxes)
        for box in boxes:
            grey[box[1] : box[3]] = np.rint(strip(box).clip(0) * (255 / top if top > 0 else 0))
        return grey
    for box in boxes:
        grey[box[1] : box[3]] = image.crop(box).convert("L")
    if image.has_transparency_data and grey.min() == grey.max():
        # One colour, painted on a clear ground.
        for box in boxes:
            grey[box[1] : box[3]] = image.crop(box).convert("RGBA").getchannel("A")
    return grey

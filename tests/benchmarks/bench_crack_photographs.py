"""How well `bondwork plan` finds the cracks in real road photographs, with default settings.

The photographs and their masks are from CrackForest (Shi, Cui, Qi, Meng and Chen, 2016). Every
third one was set aside while the planner's thresholds were chosen on the rest.

Usage: python tests/benchmarks/bench_crack_photographs.py [--tuning-only] [--altered] [--large]
"""

import argparse
import csv
import io
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from figures import BONDWORK, DATA, show
from PIL import Image, ImageFilter
from scipy.spatial import KDTree

from bondwork.behaviours import InputError
from bondwork.devices.cracks.crack import resample
from bondwork.missions.authoring.planning import make_plan

PHOTOGRAPHS = sorted((DATA / "cracks").glob("*.jpg"))
SET_ASIDE = PHOTOGRAPHS[2::3]
TUNING = [each for each in PHOTOGRAPHS if each not in SET_ASIDE]
PIXEL_MM, REAR_MM, NEAR_PIXELS = 1.6, 260, 5


def mask_of(photograph):
    return (
        np.asarray(Image.open(photograph.with_name(f"{photograph.stem}-mask.png")).convert("L"))
        > 127
    )


def samples(design, height):
    """The row and column of a point for each pixel along the planned paths."""
    try:
        job = make_plan(design).job
    except InputError:
        return np.zeros((0, 2))
    paths = {}
    for row in csv.DictReader(io.StringIO(job)):
        paths.setdefault(row["id"], []).append(complex(float(row["x"]), float(row["y"])))
    points = np.concatenate([resample(np.array(path), PIXEL_MM) for path in paths.values()])
    rows, columns = height / 2 - points.imag / PIXEL_MM, (points.real - REAR_MM) / PIXEL_MM
    return np.column_stack([rows, columns]) - 0.5


def score(title, photographs, design=lambda photograph: photograph):
    hits, recalls, seconds = [], [], []
    for photograph in photographs:
        mask, start = mask_of(photograph), time.process_time()
        planned, true = samples(design(photograph), len(mask)), np.argwhere(mask)
        seconds.append(time.process_time() - start)
        hits += list(KDTree(true).query(planned)[0] <= NEAR_PIXELS)
        recalls.append(np.mean(KDTree(planned).query(true)[0] <= NEAR_PIXELS))
    precision, recall = np.mean(hits), np.mean(recalls)
    f1 = 2 * precision * recall / (precision + recall)
    figures = f"F1 {f1:.3f} (precision {precision:.3f}, recall {recall:.3f})"
    show(f"{title} ({len(photographs)})", "F1 0.85", f"{figures}, {recalls.count(0)} with no plan")
    show(
        "  processor time, median and worst",
        "2 s",
        f"{np.median(seconds):.2f}, {max(seconds):.2f} s",
    )


def alterations(random):
    """Ways to spoil a photograph that leave its cracks where they are."""
    down, right = np.mgrid[:320, :480]

    def aside():
        """How far each pixel is from a random straight line, with a sign."""
        way = np.exp(1j * random.uniform(0, np.pi))
        return ((right - 240 + 1j * (down - 160)) / way).imag - random.uniform(-80, 80)

    def ramp(values, over):
        return np.clip(0.5 + values / over, 0, 1)

    def oil(grey):
        for x, y, radius in random.uniform((0, 0, 8), (480, 320, 45), (4, 3)):
            grey = grey * (1 - 0.5 * ramp(radius - np.hypot(right - x, 1.4 * (down - y)), 8))
        return grey

    def through(change):
        return lambda grey: np.asarray(change(Image.fromarray(grey.astype("u1"))))

    def compressed(image):
        image.save(file := io.BytesIO(), "JPEG", quality=25)
        return Image.open(file)

    return {
        "a hard shadow": lambda grey: grey * (1 - 0.55 * ramp(aside(), 3)),
        "a pole's shadow, 13 to 45 mm wide": lambda grey: (
            grey * (1 - 0.45 * ramp(random.uniform(4, 14) - np.abs(aside()), 3))
        ),
        "a joint": lambda grey: grey * (1 - 0.5 * ramp(1.5 - np.abs(aside()), 1)),
        "lane paint": lambda grey: grey * (1 + 0.7 * ramp(35 - np.abs(aside()), 2)),
        "oil stains": oil,
        "uneven light": lambda grey: grey * (0.35 + ramp(aside(), 500)),
        "blur of one pixel": through(lambda image: image.filter(ImageFilter.GaussianBlur(1))),
        "half the resolution": through(lambda image: image.reduce(2).resize(image.size)),
        "JPEG quality 25": through(compressed),
    }


def altered(folder, photographs):
    for title, alter in alterations(np.random.default_rng(1)).items():

        def design(photograph, alter=alter):
            grey = alter(np.asarray(Image.open(photograph).convert("L"), float))
            Image.fromarray(grey.clip(0, 255).astype("u1")).save(folder / "altered.png")
            return folder / "altered.png"

        score(f"With {title}", photographs, design)


def sound_road(folder, photographs):
    """Plan the tallest band of each photograph that is well clear of its mask."""
    bands = false = 0
    for photograph in photographs:
        edges = np.flatnonzero([True, *mask_of(photograph).any(axis=1), True])
        tallest = np.diff(edges).argmax()
        top, bottom = edges[tallest] + 10, edges[tallest + 1] - 10
        if bottom - top >= 96:
            image = Image.open(photograph)
            image.crop((0, top, image.width, bottom)).save(folder / "band.png")
            bands, false = bands + 1, false + bool(len(samples(folder / "band.png", 0)))
    show("Bands of sound road that were given a crack", "none", f"{false} of {bands}")


def large(folder):
    """A colour photograph of 12,000 × 9,000 pixels, tiled from the others."""
    image = Image.new("RGB", (12_000, 9_000))
    for n, (left, top) in enumerate(np.ndindex(25, 29)):
        image.paste(Image.open(TUNING[n % len(TUNING)]), (480 * left, 320 * top))
    image.save(folder / "large.jpg", quality=90)
    command = [*BONDWORK, "plan", folder / "large.jpg", "-o", folder / "job.csv"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    figures = f"{used.ru_maxrss / 1024:.0f} MB, {used.ru_utime + used.ru_stime:.0f} s"
    show("12,000 × 9,000 pixels: peak memory, processor time", "under 3 GB", figures)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning-only", action="store_true", help="leave the set-aside unscored")
    parser.add_argument("--large", action="store_true", help="also plan 108 million pixels")
    parser.add_argument("--altered", action="store_true", help="also spoil the tuning photographs")
    options = parser.parse_args()
    if not PHOTOGRAPHS:
        sys.exit(print(f"Skipped: there are no photographs in {DATA / 'cracks'}"))
    score("Photographs used in tuning", TUNING)
    if not options.tuning_only:
        score("Photographs set aside", SET_ASIDE)
    every = TUNING if options.tuning_only else PHOTOGRAPHS
    score("The masks themselves", every, lambda each: each.with_name(f"{each.stem}-mask.png"))
    with tempfile.TemporaryDirectory() as folder:
        sound_road(Path(folder), every)
        if options.altered:
            altered(Path(folder), TUNING)
        if options.large:
            large(Path(folder))


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Runs every case of cases/ to its end, and draws the sheets of docs/gallery.md from their last pictures.

It needs Pillow, and takes about six minutes on one core. SUBFLUX names the command, by default `subflux`. Arguments are
passed on to `subflux run`. The runs stay in runs/gallery and are resumed, so delete those whose case has changed.
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont, ImageOps

ROOT = Path(__file__).resolve().parent.parent
SHEETS = {"GlmMhd": "mhd", "Euler": "euler", "ShallowWater": "shallow-water", "BaerNunziato": "two-phases"}
# Where a case's first picture is not its most telling one.
FIELDS = {"bubble-collapse": "pressure", "two-phase-bubble": "density", "two-phase-shock-tube": "rho_b"}
COLUMNS, WIDTH, HEIGHT, CAPTION, GAP = 5, 250, 190, 26, 10


def last_picture(case: Path) -> Path:
    folder = ROOT / "runs/gallery" / case.stem
    options = ["--out", str(folder), "--resume", "--quiet", "--backend", "cpu", "--precision", "f32", *sys.argv[1:]]
    subprocess.run([os.environ.get("SUBFLUX", "subflux"), "run", str(case), *options], check=True)
    first = re.search(r'pictures: \[\s*(?:\(field: )?"(\w+)"', case.read_text(encoding="utf-8"))
    field = FIELDS.get(case.stem, first[1] if first else "rho")
    return max(folder.glob(f"{field}_[0-9][0-9][0-9][0-9].png"))


def tile(picture: Path) -> Image.Image:
    """A curve with its axes, or a map without them, under the names of its case and field."""
    with Image.open(picture) as file:
        image, description = file.convert("RGB"), file.info.get("subflux")
    if description:
        frame = json.loads(description)["frame"]
        left, top = frame["left"], frame["top"]
        # The first row and column are the axes' box.
        image = image.crop((left + 1, top + 1, left + frame["width"], top + frame["height"]))
    image = ImageOps.contain(image, (WIDTH, HEIGHT), Image.Resampling.LANCZOS)
    result = Image.new("RGB", (WIDTH, CAPTION + HEIGHT), "white")
    result.paste(image, ((WIDTH - image.width) // 2, CAPTION))
    caption = f"{picture.parent.name}: {picture.stem.rpartition('_')[0]}"
    ImageDraw.Draw(result).text((WIDTH / 2, CAPTION - 7), caption, "black", ImageFont.load_default(15), anchor="ms")
    return result


def sheet(tiles: list[Image.Image]) -> Image.Image:
    across, down = WIDTH + GAP, CAPTION + HEIGHT + GAP
    result = Image.new("RGB", (COLUMNS * across, -(-len(tiles) // COLUMNS) * down), "white")
    for index, image in enumerate(tiles):
        row, column = divmod(index, COLUMNS)
        result.paste(image, (column * across + GAP // 2, row * down))
    return result


def main() -> None:
    cases = sorted((ROOT / "cases").glob("*.ron"), key=lambda case: case.stem)
    folder = ROOT / "docs/images/gallery"
    folder.mkdir(exist_ok=True)
    for system, name in SHEETS.items():
        chosen = [case for case in cases if f"equations: {system}" in case.read_text(encoding="utf-8")]
        sheet([tile(last_picture(case)) for case in chosen]).save(folder / f"{name}.jpg", quality=88, subsampling=0)


if __name__ == "__main__":
    main()

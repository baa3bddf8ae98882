"""A confusion matrix as a PNG. Every job of a sweep draws one, and Pillow is ten times quicker than matplotlib."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from bcibench.core.errors import warn
from bcibench.core.files import replacing
from bcibench.results.fonts import font_for, own_font
from bcibench.results.plots import MAX_CLASSES_WITH_SHARES, short

# In pixels.
_TEXT, _GAP = 17, 10
_LIGHT, _DARK = np.array([247, 251, 255]), np.array([8, 69, 148])


def _writable(classes: Sequence[str]) -> tuple[Any, list[str]]:
    """A font, and the classes' names. Where no font has their letters, they are numbered."""
    names = short(classes)
    if (file := font_for("".join(names))) is None:
        warn(
            "No font on this computer can write the class names, so the confusion matrix numbers them in the "
            "order of confusion_matrix.csv. Install one, such as Noto Sans CJK."
        )
        file, names = own_font(), [f"class {number}" for number, _ in enumerate(names, 1)]
    return ImageFont.truetype(str(file), _TEXT) if file.exists() else ImageFont.load_default(_TEXT), names


def draw_confusion(path: Path, counts: np.ndarray, classes: Sequence[str], title: str) -> None:
    """`counts` is (true class, predicted class); cells are coloured by their share of the true class."""
    font, names = _writable(classes)
    cell, longest = max(56, 330 // len(names)), round(max(map(font.getlength, names)))
    side, is_crowded = cell * len(names), longest > cell - _GAP
    left, top = longest + _TEXT + 4 * _GAP, _TEXT + 3 * _GAP
    below = (longest if is_crowded else _TEXT) + _TEXT + 4 * _GAP
    image = Image.new("RGB", (left + side + 4 * _GAP, top + side + below), "white")
    pen = ImageDraw.Draw(image)

    def write(text: str, x: float, y: float, anchor: str = "mm", colour: str = "black") -> None:
        pen.text((x, y), text, colour, font, anchor, align="center")

    def write_upwards(text: str, x: int, y: int) -> None:
        """Centred on x, and ending at y."""
        label = Image.new("L", (round(font.getlength(text)) + 1, 2 * _TEXT))
        ImageDraw.Draw(label).text((0, _TEXT), text, 255, font, "lm")
        image.paste("black", (x - _TEXT, y), label.rotate(90, expand=True))

    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    for (row, column), share in np.ndenumerate(shares):
        x, y = left + column * cell, top + row * cell
        pen.rectangle((x, y, x + cell, y + cell), tuple(map(int, _LIGHT + share * (_DARK - _LIGHT))))
        text = f"{counts[row, column]}" + f"\n{share:.0%}" * (len(names) <= MAX_CLASSES_WITH_SHARES)
        write(text, x + cell / 2, y + cell / 2, colour="white" if share > 0.55 else "black")
    for place, name in enumerate(names):
        middle = place * cell + cell // 2
        write(name, left - _GAP, top + middle, "rm")
        if is_crowded:
            write_upwards(name, left + middle, top + side + _GAP)
        else:
            write(name, left + middle, top + side + 2 * _GAP)
    write(title, left + side / 2, top / 2)
    write("Predicted", left + side / 2, image.height - 2 * _GAP)
    write_upwards("True", 2 * _GAP, top + side // 2 - _TEXT)
    with replacing(path) as partial:
        image.save(partial, "PNG", compress_level=2)

"""Users' names stay text wherever they are shown."""

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import Any


def printable(text: Any) -> str:
    """Without control characters, which a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(text))


def shortened(names: Sequence[Any], limit: int) -> list[str]:
    """Each of at most `limit` characters. Names that begin alike keep the part where they begin to differ."""
    texts = [printable(name) for name in names]

    def cut(text: str) -> str:
        return text if len(text) <= limit else f"{text[: limit - 1]}…"

    alike: dict[str, set[str]] = {}
    for text in texts:
        alike.setdefault(cut(text), set()).add(text)
    found = []
    for text in texts:
        if len(rivals := alike[cut(text)]) > 1:
            n_kept = limit // 3
            n_shared = len(
                list(takewhile(lambda letters: len(set(letters)) == 1, zip(*rivals, strict=False)))
            )
            start = min(n_shared - limit // 6, len(text) - (limit - n_kept - 1))
            text = f"{text[:n_kept]}…{text[start:]}"
        found.append(cut(text))
    return found


def spreadsheet_safe(cell: Any) -> Any:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    if isinstance(cell, str) and re.match(r"\s*[=+\-@]", cell) and not re.fullmatch(r"[+-]?[\d.]+", cell):
        return f"'{cell}"
    return cell


def method_name(feature: str, model: str) -> str:
    """Such as `csp_lda`, as a preset would be called."""
    return model if feature == model else f"{feature}_{model}"


def slug(text: Any) -> str:
    """Fit for a file name or an MLflow key."""
    return re.sub(r"[^\w.-]+|\.\.+", "_", str(text)).strip(".")[:60] or "_"


def natural_key(text: str) -> list[Any]:
    """Sorts "S2" before "S10"."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", text))]

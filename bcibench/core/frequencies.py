"""Class names that stand for the frequency of a flicker."""

import re
from collections.abc import Iterable

_FREQUENCY = re.compile(r"(\d+(?:\.\d*)?)[ _]?(?:hz)?", re.IGNORECASE)


def class_frequencies(classes: Iterable[object]) -> dict[str, float]:
    """Hz of each class with a name such as "13", "8.57" or "13Hz". The others, and "0", are rest."""
    matches = {str(name): _FREQUENCY.fullmatch(str(name).strip()) for name in classes}
    return {name: float(match[1]) for name, match in matches.items() if match and float(match[1])}

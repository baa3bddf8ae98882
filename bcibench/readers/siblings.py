"""Finding a file beside another by its name, in any letter case, as Windows would."""

import time
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

# Some file systems round the time at which a folder changed by this much.
_CLOCK_STEP_SECONDS = 2


def sibling(path: Path, names: Iterable[str]) -> Path | None:
    """The first of these files that exists in the folder of `path`, other than `path` itself."""
    present = names_beside(path)
    found = (present[key] for name in names if (key := name.casefold()) in present)
    return next((path.with_name(name) for name in found if name.casefold() != path.name.casefold()), None)


def names_beside(path: Path) -> dict[str, str]:
    """Each name in the folder by its lower case. A folder of many recordings is listed once."""
    try:
        changed = path.parent.stat().st_mtime
        is_settled = abs(time.time() - changed) > _CLOCK_STEP_SECONDS
        return (_names if is_settled else _names.__wrapped__)(path.parent.absolute(), changed)
    except OSError:
        return {}


@lru_cache(maxsize=16)
def _names(folder: Path, _changed: float) -> dict[str, str]:
    return {file.name.casefold(): file.name for file in folder.iterdir()}

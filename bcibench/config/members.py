"""The members of `dataset=combined`: from the names of choices to their configs."""

from collections.abc import Callable
from typing import Any

from bcibench.config.values import Config
from bcibench.core.errors import BcibenchError, warn


def expand_members(config: Config, composed_with: Callable[[str], Config]) -> None:
    """Replace a list under `dataset.members` with each member's own config, so that a saved config is whole.

    Args:
        composed_with: Gives the config of a plain run on one data set.
    """
    names = config["dataset"].get("members")
    if not isinstance(names, list):
        return
    if len(set(map(str, names))) < len(names):
        raise BcibenchError(f"dataset.members is {names}, which names a data set twice.")
    members = config["dataset"]["members"] = {}
    for name in map(str, names):
        alone = composed_with(name)
        members[name] = _moved(alone["dataset"], f"dataset.members.{name}")
        if (paradigm := alone["paradigm"]["name"]) not in ("imagery", config["paradigm"]["name"]):
            warn(
                f"Alone, dataset={name} brings paradigm={paradigm}. As a member it cannot, so consider adding that."
            )


def _moved(value: Any, place: str) -> Any:
    """A copy whose references to its own keys lead to its new place."""
    if isinstance(value, dict):
        return {key: _moved(item, place) for key, item in value.items()}
    if isinstance(value, list):
        return [_moved(item, place) for item in value]
    return value.replace("${dataset.", f"${{{place}.") if isinstance(value, str) else value

"""The user's own words for a run: `name=` and `tags=`. They change no result."""

import re
from typing import Any

from bcibench.core.errors import BcibenchError
from bcibench.core.files import write_json
from bcibench.core.text import printable
from bcibench.core.values import as_list
from bcibench.results.folder import SUMMARY, Result, write_config

# The tags that bcibench gives to runs in MLflow.
_TAKEN = re.compile(
    r"dataset|method|feature|model|evaluation|verdict|metric|simulated|target_access|leaky|leaks|folder|kind|"
    r"command|error|analysis|audit.*|(mlflow|bcibench)\..*"
)


def user_name(config: dict[str, Any]) -> str | None:
    name = config.get("name")
    if isinstance(name, dict | list):
        raise BcibenchError(f"name is {name!r}, but must be text. Quote it, as in \"name='pilot [2]'\".")
    return None if name in (None, "") else str(name)


def user_tags(config: dict[str, Any]) -> dict[str, str]:
    """`tags` may be a mapping, a list or one word. A word stands for the tag of that name, set to "true"."""
    given = config.get("tags")
    pairs = given if isinstance(given, dict) else dict.fromkeys([] if given is None else as_list(given), True)
    tags = {
        str(key): str(value).lower() if isinstance(value, bool) else str(value)
        for key, value in pairs.items()
    }
    for key in tags:
        if _TAKEN.fullmatch(key):
            raise BcibenchError(f"bcibench sets the tag '{key}' itself. Choose another word in tags=.")
    return tags


def label_keys(config: dict[str, Any], default_name: str, swept: list[str]) -> dict[str, Any]:
    """The keys of summary.json that hold the labels. `swept` is the job's own `key=value` words."""
    name = user_name(config)
    return {"name": " ".join([name or default_name, *swept]), "label": name, "tags": user_tags(config)}


def tags_text(summary: dict[str, Any]) -> str:
    tags = summary.get("tags", {}).items()
    return printable(", ".join(key if value == "true" else f"{key}={value}" for key, value in tags))


def relabelled(result: Result, config: dict[str, Any]) -> Result | None:
    """A finished run with the labels of `config` added to it; None if they would replace some of its own."""
    name, tags, summary = user_name(config), user_tags(config), result.summary
    own_name, own_tags = summary.get("label"), summary.get("tags", {})
    if (name and own_name and name != own_name) or any(own_tags.get(k, v) != v for k, v in tags.items()):
        return None
    labels = {"name": own_name or name, "tags": own_tags | tags or None}
    if labels == {"name": own_name, "tags": own_tags or None}:
        return result
    swept = [f"{key}={text}" for key, text in (summary["sweep"] or {}).get("swept", {}).items()]
    write_config(result.folder, result.config | labels)
    keys = label_keys(labels, summary["name"], swept if labels["name"] else [])
    write_json(result.folder / SUMMARY, summary | keys)
    return Result.open(result.folder)

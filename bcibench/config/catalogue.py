"""The choices of each config group, described by the first comment of their files."""

import re
from importlib import resources
from pathlib import Path

from bcibench.config.yaml_text import read_yaml_text

# Every config has a choice of each of these.
NAMED_GROUPS = (
    "paradigm",
    "dataset",
    "preprocessing",
    "cleaning",
    "alignment",
    "feature",
    "model",
    "evaluation",
    "tune",
)
OPTIONAL_GROUPS = ("experiment", "analysis")
GROUPS = (*NAMED_GROUPS, *OPTIONAL_GROUPS)


def packaged_configs() -> Path:
    return Path(str(resources.files("bcibench.conf")))


def description(file: Path) -> str:
    for line in read_yaml_text(file).splitlines():
        if line.strip() and not line.startswith("# @"):
            return line.lstrip("# ") if line.startswith("#") else ""
    return ""


def describe_choices(group: str, config_dir: Path | None = None) -> dict[str, str]:
    folders = [folder / group for folder in (config_dir, packaged_configs()) if folder is not None]
    files = {file.stem: file for folder in folders for file in folder.glob("*.y*ml")}
    return {name: description(files[name]) for name in sorted(files)}


def group_of(file: Path) -> str | None:
    """The group that a user's file is a choice of, judged by the choice that it extends or by its folder."""
    text = read_yaml_text(file)
    first_default = re.search(
        r"^defaults:(?:\s|#.*)*[-\[]\s*['\"]?(\w+)['\"]?\s*(?:[,\]#]|$)", text, re.MULTILINE
    )
    if first_default and first_default[1] == "config":
        return None
    extended = [
        g for g in GROUPS if first_default and (packaged_configs() / g / f"{first_default[1]}.yaml").exists()
    ]
    folder = file.resolve().parent.name
    return folder if folder in GROUPS else next(iter(extended), None)

"""The choices of each config group, described by the first comment of their files."""

from importlib import resources
from pathlib import Path

from bcibench.experiment.config_files import read_yaml_text

GROUPS = (
    *(
        "paradigm",
        "dataset",
        "preprocessing",
        "cleaning",
        "alignment",
        "feature",
        "model",
        "evaluation",
        "tune",
    ),
    *("experiment", "analysis"),
)


def packaged_configs() -> Path:
    return Path(str(resources.files("bcibench.conf")))


def description(file: Path) -> str:
    for line in read_yaml_text(file).splitlines():
        if line.strip() and not line.startswith("# @"):
            return line.lstrip("# ") if line.startswith("#") else ""
    return ""


def describe_choices(group: str, config_dir: Path | None = None) -> dict[str, str]:
    folders = [folder / group for folder in (config_dir, packaged_configs()) if folder is not None]
    files = {file.stem: file for folder in folders for file in folder.glob("*.yaml")}
    return {name: description(files[name]) for name in sorted(files)}

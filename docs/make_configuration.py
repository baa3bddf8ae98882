"""Writes configuration.md from the files in conf/."""

import re
from pathlib import Path

from bcibench.config.catalogue import GROUPS, describe_choices, packaged_configs

PAGE = Path(__file__).with_name("configuration.md")
_INTRODUCTION = """# Configuration

Generated from `conf/` by `make docs`. Choose with `GROUP=NAME`, and set a key with `GROUP.KEY=VALUE`. A choice
takes the keys of those under its `defaults`. `bcibench run ... --cfg job` prints the settings in force.
"""


def _body(file: Path) -> str:
    """A file without its header, its description and the keys that only the runner reads."""
    lines = [line for line in file.read_text("utf-8").splitlines() if not line.startswith("# @")][1:]
    plumbing = re.compile(r"\s*(name|_target_):|\s*- _self_|\s*$")
    return "\n".join(line for line in lines if not plumbing.match(line))


def page() -> str:
    folder = packaged_configs()
    parts = [_INTRODUCTION, f"## Top level\n\n```yaml\n{_body(folder / 'config.yaml')}\n```\n"]
    for group in GROUPS:
        parts.append(f"## {group}\n")
        for name, description in describe_choices(group).items():
            body = _body(folder / group / f"{name}.yaml")
            parts.append(f"### `{group}={name}`\n\n{description}\n")
            if body:
                parts.append(f"```yaml\n{body}\n```\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")

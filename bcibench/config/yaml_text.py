"""Users' YAML as their editors saved it, with their names kept as they spelt them."""

import codecs
import re
from pathlib import Path

import yaml

from bcibench.core.errors import BcibenchError

_MAX_DEPTH = 30
# What stands under these keys is a name, even if YAML would take it for a truth value, a time or an octal.
_NAME_KEYS = re.compile(r"events|classes|name|tags|(test_)?(subjects|sessions|runs)|\w*channel\w*|\w+_column")
_MISREAD = re.compile(r"(?i:yes|no|on|off)|0\d+|\d+([:_]\d+)+")


def read_yaml_text(path: Path) -> str:
    """The text of a config file, whatever its byte-order mark and line ends."""
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    else:
        encoding = "utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise BcibenchError(f"Line {line} of {path} is not UTF-8. Save the file as UTF-8.") from error
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ").rstrip("\x1a")
    return re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE)


def as_spelt(text: str, path: Path) -> str:
    """The text with quotes around the names that YAML would misread, such as `yes`, `off` and `010`."""
    # For each open mapping or list: the key of the names that it holds, and a mapping's keys and values so far.
    levels: list[tuple[str | None, list[str] | None]] = []
    misread = []
    for event in yaml.parse(text, yaml.BaseLoader):
        if isinstance(event, yaml.CollectionEndEvent):
            levels.pop()
        elif isinstance(event, yaml.NodeEvent):
            names_of, seen = levels[-1] if levels else (None, None)
            if seen is not None:
                if names_of is None and len(seen) % 2 == 1 and _NAME_KEYS.fullmatch(seen[-1]):
                    names_of = seen[-1]
                seen.append(getattr(event, "value", ""))
            if isinstance(event, yaml.CollectionStartEvent):
                levels.append((names_of, [] if isinstance(event, yaml.MappingStartEvent) else None))
            elif names_of and isinstance(event, yaml.ScalarEvent) and not event.style:
                is_version = names_of in ("name", "tags") and re.fullmatch(r"\d+\.\d+0", event.value)
                if is_version or _MISREAD.fullmatch(event.value):
                    misread.append(event)
        if len(levels) > _MAX_DEPTH:
            raise BcibenchError(
                f"{path} is nested more than {_MAX_DEPTH} levels deep, which no config needs."
            )
    for event in reversed(misread):
        end = event.end_mark.index  # type: ignore[union-attr]
        text = f"{text[: end - len(event.value)]}'{event.value}'{text[end:]}"
    return text

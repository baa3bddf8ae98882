"""Finding files by a pattern such as `{subject}/run{run}_*.edf`."""

import re
from collections.abc import Mapping
from pathlib import Path

from bcibench.core.errors import BcibenchError, did_you_mean, listing
from bcibench.datasets.folders import tidy_name
from bcibench.datasets.manifest import Entry

FIELDS = ("subject", "session", "run", "label", "head")
_LETTER = r"[^\W\d_]"
# Where no fixed text bounds a field, it must not start or end within a number or a word.
_WHOLE_START = rf"(?!(?<=\d)\d)(?!(?<={_LETTER}){_LETTER})"
_END_OF_NAME = r"(?:(?<=\d)(?!\d)|(?=[\W_]))"
_END_OF_WORD = rf"(?:(?<={_LETTER})(?!{_LETTER})|(?=[\W_]))"


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """`*` and fields stay within one folder or file name; `**/` spans folders. The extension has any case."""
    text = tidy_name(pattern).removeprefix("./")
    pieces = [piece for piece in re.split(r"(\{[^{}]*\}|\*\*/|\*|\.\w+$)", text) if piece]
    parts = []
    for i, piece in enumerate(pieces):
        if piece.startswith("{") and piece.endswith("}"):
            parts.append(_field(piece[1:-1], pieces[:i], "".join(pieces[i + 1 :])))
        elif i == len(pieces) - 1 and piece.startswith("."):
            parts.append(f"(?i:{re.escape(piece)})")
        else:
            parts.append({"*": "[^/]*", "**/": "(?:.*/)?"}.get(piece, re.escape(piece)))
    return re.compile("".join(parts))


def _field(text: str, before: list[str], after: str) -> str:
    """`subject`, or `subject:2` for exactly two characters."""
    name, width = found.groups() if (found := re.fullmatch(r"(\w+):(\d{1,2})", text)) else (text, None)
    if name not in FIELDS:
        raise BcibenchError(
            f"dataset.pattern has {{{name}}}, but the fields are: {listing(FIELDS)}.{did_you_mean(name, FIELDS)}"
        )
    if any(piece.startswith((f"{{{name}}}", f"{{{name}:")) for piece in before):
        return "((?P=head))" if name == "head" else f"(?P={name})"
    if width:
        return f"(?P<{name}>[^/]{{{width}}})"
    start = _WHOLE_START if before[-1:] == ["*"] else ""
    end = (_END_OF_WORD if name == "label" else _END_OF_NAME) if after.startswith(("*", "{")) else ""
    return f"{start}(?P<{name}>[^/]+?){end}"


def _without_head(match: re.Match[str]) -> str:
    """The matched name with every `{head}` cut out, which the files of one run have in common."""
    name = match.string
    # The groups without a name are the repeats of `{head}`.
    others = {number for field, number in match.re.groupindex.items() if field != "head"}
    for number in range(match.re.groups, 0, -1):
        if number not in others:
            name = name[: match.start(number)] + name[match.end(number) :]
    return name


def pattern_entries(pattern: str, files: Mapping[str, Path]) -> list[Entry]:
    """The rows of a manifest for those of these files whose names fit."""
    compiled, entries = compile_pattern(pattern), []
    for name, file in files.items():
        if found := compiled.fullmatch(name):
            rest = _without_head(found)
            entries.append(Entry(name, file, found.groupdict(), stem=rest.rpartition(".")[0] or rest))
    return entries

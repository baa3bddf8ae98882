"""Finding files by a pattern such as `{subject}/run{run}_*.edf`."""

import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from bcibench.core.errors import BcibenchError, did_you_mean, listing
from bcibench.core.text import natural_key

FIELDS = ("subject", "session", "run", "label", "head")
_LETTER = r"[^\W\d_]"
# Where no fixed text bounds a field, it must not start or end within a number or a word.
_WHOLE_START = rf"(?!(?<=\d)\d)(?!(?<={_LETTER}){_LETTER})"
_END_OF_NAME = r"(?:(?<=\d)(?!\d)|(?=[\W_]))"
_END_OF_WORD = rf"(?:(?<={_LETTER})(?!{_LETTER})|(?=[\W_]))"


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """`*` and fields stay within one folder or file name; `**/` spans folders. The extension has any case."""
    text = _tidy(pattern.replace("\\", "/")).removeprefix("./")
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


def without_head(match: re.Match[str]) -> str:
    """The matched name with every `{head}` cut out, which the files of one run have in common."""
    name = match.string
    # The groups without a name are the repeats of `{head}`.
    others = {number for field, number in match.re.groupindex.items() if field != "head"}
    for number in range(match.re.groups, 0, -1):
        if number not in others:
            name = name[: match.start(number)] + name[match.end(number) :]
    return name


def files_below(folder: Path) -> Iterator[Path]:
    """Every file, following links to folders once and passing over hidden folders and our own results."""
    visited = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        real = Path(parent).resolve()
        if {"runs", "unfinished"} <= set(folders) and parent != str(folder):
            visited.add(real)
        folders[:] = [] if real in visited else sorted(name for name in folders if not name.startswith("."))
        if real not in visited:
            yield from (Path(parent, name) for name in sorted(files, key=natural_key))
        visited.add(real)


def relative_name(file: Path, folder: Path) -> str:
    return _tidy(file.relative_to(folder).as_posix())


def _tidy(text: str) -> str:
    # macOS stores an accent apart from its letter.
    return unicodedata.normalize("NFC", text)

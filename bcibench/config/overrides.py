"""Command-line overrides: Hydra's grammar, made to take paths and patterns as they are typed."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from typing import Any

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from bcibench.core.errors import BcibenchError, warn

# The values of these keys are text, whatever they look like: 2024, ~/data, {subject}.edf, [old]/x.
_TEXT_KEY_ENDINGS = ("path", "pattern", "manifest", "dir", "url")
_NEVER_SWEPT = ("decoder_path", "output_dir")
# Quoted text, or a whole value that a number would spell otherwise, such as 1.10, 007 or 1e3.
_RESPELT_NUMBER = re.compile(r"""'[^']*'|"[^"]*"|(?<![^\[{:, ])(\d+\.\d+0|0\d+|\d+[e_]\d+)(?= *([,\]}]|$))""")
MAX_JOBS = 10_000


@dataclass(frozen=True)
class Override:
    """One value for one key. `prefix` is "", "+" (add), "++" (add or change) or "~" (remove)."""

    key: str
    value: Any
    text: str
    prefix: str = ""

    def __str__(self) -> str:
        return f"{self.prefix}{self.key}" + (f"={self.text}" if self.text or self.prefix != "~" else "")


def parse_override(argument: str, parser: OverridesParser, sweep: bool) -> list[Override]:
    """The alternatives that one argument stands for; several only in a sweep."""
    head, equals, text = argument.partition("=")
    key = head.lstrip("+~").strip()
    prefix = head[: len(head) - len(head.lstrip("+~"))]
    if prefix == "~" and "/" not in key.removeprefix("hydra/"):
        return [Override(key, None, text, prefix)]
    if not equals or not key:
        raise BcibenchError(
            f"'{argument}' is not of the form key=value. Put no space around = or inside a list, "
            "or quote the whole argument."
        )
    is_quoted = text[:1] in ("'", '"') and text[-1:] == text[:1]
    if key == "name" and not is_quoted and text != "null":
        return [Override(key, text, text, prefix)]
    if key.endswith(_TEXT_KEY_ENDINGS) and not is_quoted and text != "null":
        exists = os.path.exists(os.path.expanduser(text))  # noqa: PTH110, PTH111 (no length limit)
        parts = re.split(",(?! )", text) if sweep and not exists and key not in _NEVER_SWEPT else [text]
        return [Override(key, part, part, prefix) for part in parts]
    if key.partition(".")[0] == "tags":
        text = _RESPELT_NUMBER.sub(_quoted_if_bare, text)
    try:
        parsed = parser.parse_overrides([f"{key}={text}"])[0]
        if not parsed.is_sweep_override():
            return [Override(key, parsed.value(), text, prefix)]
        if parsed.is_interval_sweep():
            raise BcibenchError(
                f"{argument} has no list of values. Write them out, as in {key}=0.1,1,10, or search between "
                "the ends with tune=optuna."
            )
        texts = list(islice(parsed.sweep_string_iterator(), MAX_JOBS + 1))
    except (HydraException, AssertionError):
        parts = text.split(",") if sweep and text[:1] not in "[{" else [text]
        return [Override(key, _lenient_value(key, part), part, prefix) for part in parts]
    if not sweep:
        raise BcibenchError(
            f"{argument} gives several values. For a sweep, add -m; for a list, write '{key}=[{text}]'."
        )
    if not texts:
        raise BcibenchError(f"{argument} matches no value. `bcibench list` shows the choices of each group.")
    check_job_count(len(texts))
    return [
        Override(key, parser.parse_overrides([f"{key}={part}"])[0].value(), part, prefix) for part in texts
    ]


def _quoted_if_bare(match: re.Match[str]) -> str:
    return f"'{match[1]}'" if match[1] else match[0]


def check_job_count(n_jobs: int) -> None:
    if n_jobs > MAX_JOBS:
        raise BcibenchError(
            f"This sweep has more than {MAX_JOBS:,} jobs, which is the limit. Sweep fewer values."
        )


def check_braces(words: Sequence[str]) -> None:
    """A shell turns an unquoted key={a:1,b:2} into the two words key=a:1 and key=b:2."""
    for key, repeats in groupby(words, lambda word: word.partition("=")[0]):
        texts = [word.partition("=")[2] for word in repeats]
        if len(set(texts)) < 2:
            continue
        if all(re.match(r"[^{/]+:", text) for text in texts) and not key.endswith(_TEXT_KEY_ENDINGS):
            raise BcibenchError(
                f"The shell has split {key} at its braces. Put it in quotes: '{key}={{{','.join(texts)}}}'."
            )
        warn(
            f"{key} is given {len(texts)} times, and only the last counts. If it had braces, put it in quotes."
        )


def parse_values(arguments: list[str]) -> dict[str, Any]:
    """Typed `key=value` words, for a command that composes no config."""
    parser = OverridesParser.create()
    return {o.key: o.value for argument in arguments for o in parse_override(argument, parser, sweep=False)}


def _lenient_value(key: str, text: str) -> Any:
    """Text, a flat list or a flat mapping that holds characters outside Hydra's grammar."""
    brackets = text[:1] + text[-1:]
    if text[:1] not in "[{":
        return text
    if brackets not in ("[]", "{}"):
        raise BcibenchError(
            f"{key}={text} has no closing bracket. Quote the whole argument if it holds spaces."
        )
    items = [item for item in text[1:-1].split(",") if item.strip()]
    try:
        if brackets == "[]":
            return [_scalar(item) for item in items]
        if all(":" in item for item in items) and "[" not in text:
            return {
                _scalar(name): _scalar(value) for name, _, value in (item.rpartition(":") for item in items)
            }
        return yaml.safe_load(text.replace(":", ": "))
    except yaml.YAMLError as error:
        raise BcibenchError(f"Cannot read {key}={text}. Write a mapping as {{T1:left,T2:right}}.") from error


def _scalar(text: str) -> Any:
    text = text.strip()
    for number in int, float:
        try:
            return number(text)
        except ValueError:
            continue
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text

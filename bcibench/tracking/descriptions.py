"""The names of runs in MLflow, and the Markdown at the top of their pages."""

import re
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import Any

from bcibench.core.shell import shell_command
from bcibench.core.text import method_name, printable, shortened
from bcibench.results import verdict
from bcibench.results.folder import Result
from bcibench.results.ranking import Ranking
from bcibench.results.sweep_ranking import has_rivals, sweep_tables
from bcibench.results.terminal import number
from bcibench.results.wording import count

# MLflow keeps 8,000 characters of a tag.
_MAX_DESCRIPTION, _MAX_COMMAND, _MAX_ROWS, _MAX_CELL = 7800, 2000, 30, 80
_LONG_LIST = 3
_IN_EVERY_NAME = ("dataset", "feature", "model", "evaluation")
_DISTINCTIVE = re.compile(
    r"(feature|model|preprocessing|alignment|cleaning|evaluation|tune|experiment|seed)\b"
)


def run_name(summary: dict[str, Any]) -> str:
    """What sets a run apart comes first, because MLflow's table cuts long names short."""
    choices = {group: summary[group] for group in _IN_EVERY_NAME}
    method = method_name(choices["feature"], choices["model"])
    words = choices | {"feature": method, "model": method}
    swept = (summary["sweep"] or {}).get("swept", {})
    pairs = (word.lstrip("+").partition("=") for word in summary.get("command") or ())
    typed = {key: text for key, equals, text in pairs if equals and _DISTINCTIVE.match(key)}
    # The table has columns of their own for the method, the data set and the evaluation.
    first = [_short(key, _counted(key, text)) for key, text in swept.items() if key not in words]
    first += [words[key] for key in ("feature", "model", "dataset", "evaluation") if key in swept]
    rest = [_short(key, text) for key, text in typed.items() if key not in words]
    name = summary.get("label")
    ordered = [*first, name] if name else [*first, method, *rest, words["dataset"], words["evaluation"]]
    return marked_if_leaky(" ".join(dict.fromkeys(ordered)), summary)


def marked_if_leaky(name: str, summary: dict[str, Any]) -> str:
    return f"{name} LEAKY" if summary["leaks"] else name


def _counted(key: str, text: str) -> str:
    """Long lists tend to begin alike, so their length comes first."""
    n_entries = text.count(",") + 1
    return (
        f"({n_entries}){text}" if key.endswith(("channels", "subjects")) and n_entries > _LONG_LIST else text
    )


def _short(key: str, text: str) -> str:
    """A setting by the end of its key, and a path by its last part."""
    if key.endswith(("path", "checkpoint")):
        text = PurePath(text).name or text
    group, name = key.partition(".")[0], key.rpartition(".")[2]
    is_plain_alone = group in ("feature", "model", "preprocessing", "dataset") and name != "seed"
    return f"{name if is_plain_alone else key}={text}"


def run_description(result: Result) -> str:
    summary = result.summary
    metrics = list(summary["metrics"])
    rows = [["mean", summary["n_trials"], *(number(summary["metrics"][name]) for name in metrics)]]
    rows += [
        [subject, own["n_trials"], *(number(own[name]) for name in metrics)]
        for subject, own in summary["subjects"].items()
    ]
    repeat = summary.get("command") or [f"runs/{result.folder.name}/config.yaml"]
    return "\n\n".join(
        [
            *map(plain, verdict.verdict_sentences(summary)),
            _table(["subject", "trials", *metrics], rows),
            "It was given objects in Python, so no command repeats it."
            if summary.get("not_in_config")
            else code(shell_command(["bcibench", "run", *repeat])),
        ]
    )


def sweep_description(sets: Sequence[Ranking], keys: Sequence[str], command: str) -> str:
    """As many of the sweep's tables as fit."""
    parts = [verdict.BEST_IS_OPTIMISTIC] if has_rivals(sets) else []
    ending, tables = code(f"bcibench run -m {command}"), sweep_tables(sets, keys)
    for n_shown, table in enumerate(tables):
        lines = [f"**{plain(table.title)}**", _table(table.header, table.rows), plain(table.note)]
        text = "\n\n".join(filter(None, lines))
        if n_shown and len("\n\n".join([*parts, text, ending])) > _MAX_DESCRIPTION:
            parts.append(f"`bcibench compare` shows {count(len(tables) - n_shown, 'further table')}.")
            break
        parts.append(text)
    return "\n\n".join([*parts, ending])


def plain(text: Any) -> str:
    """Markdown that shows this text as it is."""
    special = r"[\\`*\[\]|&~#$]|<(?! )|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(special, lambda match: f"&#{ord(match[0])};", printable(text))


def code(command: str) -> str:
    return f"    {printable(command)[:_MAX_COMMAND]}"


def _table(header: Sequence[str], rows: Sequence[Iterable[Any]]) -> str:
    columns = [shortened(cells, _MAX_CELL) for cells in zip(header, *rows[:_MAX_ROWS], strict=True)]
    lines = [f"| {' | '.join(map(plain, cells))} |" for cells in zip(*columns, strict=True)]
    lines.insert(1, "| --- " * len(header) + "|")
    if len(rows) > _MAX_ROWS:
        lines.append(f"\n{len(rows) - _MAX_ROWS} more rows are not shown.")
    return "\n".join(lines)

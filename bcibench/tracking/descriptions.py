"""The names of runs in MLflow, and the Markdown at the top of their pages."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from bcibench.core.shell import shell_command
from bcibench.core.text import method_name, printable
from bcibench.results import verdict
from bcibench.results.folder import Result
from bcibench.results.terminal import interval, number

# MLflow keeps 8,000 characters of a tag.
_MAX_ROWS, _MAX_COMMAND = 40, 2000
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
    first = [words.get(key) or _short(key, text) for key, text in swept.items()]
    rest = [_short(key, text) for key, text in typed.items() if key not in words]
    name = summary.get("label")
    ordered = [*first, name] if name else [*first, method, *rest, words["dataset"], words["evaluation"]]
    return " ".join(dict.fromkeys(ordered)) + " LEAKY" * bool(summary["leaks"])


def _short(key: str, text: str) -> str:
    group, _, name = key.partition(".")
    return f"{name if name and group in ('feature', 'model', 'preprocessing') else key}={text}"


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


def sweep_description(ranked: Sequence[Result], metric: str, command: str) -> str:
    """`ranked` is from the best run down, with the leaky ones last."""
    rows = [
        [
            "-" if run.summary["leaks"] else place,
            run_name(run.summary),
            number(run.metrics[metric]),
            interval(run.summary["intervals"][metric]),
            verdict.short_verdict(run.summary),
        ]
        for place, run in enumerate(ranked, 1)
    ]
    header = ["rank", "run", verdict.METRIC_WORDS[metric], "95% interval", "verdict"]
    parts = [verdict.BEST_IS_OPTIMISTIC, _table(header, rows), code(f"bcibench run -m {command}")]
    kinds = {tuple(run.summary[key] for key in ("dataset", "evaluation", "target_access")) for run in ranked}
    unlike = "These runs differ in their data or evaluation, so `bcibench compare` ranks them apart."
    return "\n\n".join(parts[:1] + [unlike] * (len(kinds) > 1) + parts[1:])


def plain(text: Any) -> str:
    """Markdown that shows this text as it is."""
    special = r"[\\`*\[\]|&~#$]|<(?! )|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(special, lambda match: f"&#{ord(match[0])};", printable(text))


def code(command: str) -> str:
    return f"    {printable(command)[:_MAX_COMMAND]}"


def _table(header: Sequence[str], rows: Sequence[Iterable[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows[:_MAX_ROWS]]
    table = "\n".join(f"| {' | '.join(plain(str(cell)[:80]) for cell in line)} |" for line in lines)
    return table + f"\n\n{len(rows) - _MAX_ROWS} more rows are not shown." * (len(rows) > _MAX_ROWS)

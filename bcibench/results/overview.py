"""Results as tables for Python and for notebooks."""

import base64
from collections.abc import Sequence
from html import escape

import pandas as pd

from bcibench.results.folder import Result
from bcibench.results.settings import setting
from bcibench.results.verdict import primary_metric, subject_p_columns, verdict_sentences

_CHOICES = ("name", "dataset", "feature", "model", "evaluation", "alignment")
_FACTS = (
    "n_subjects",
    "n_trials",
    "primary_metric",
    "p_value",
    "above_chance",
    "chance_bound",
    "unit",
    "target_access",
    "sees_test_trials",
    "simulated",
)


def overview(results: Sequence[Result], swept: Sequence[str] = ()) -> pd.DataFrame:
    """A row per run. Every setting that was swept, here or in the runs' own sweeps, gets a column."""
    keys = [*swept, *(key for result in results for key in (result.summary["sweep"] or {}).get("swept", ()))]
    rows = [
        {key: result.summary[key] for key in _CHOICES}
        | {key: setting(result.config, key) for key in keys if key not in _CHOICES}
        | {"score": result.metrics[primary_metric(result.summary)], **result.metrics}
        | {key: result.summary.get(key) for key in _FACTS}
        | {
            "leaky": bool(result.summary["leaks"]),
            "tags": result.summary.get("tags", {}),
            "path": result.folder,
        }
        for result in results
    ]
    return pd.DataFrame(rows, columns=None if rows else [*_CHOICES, *_FACTS, "path"])


def result_html(result: Result) -> str:
    """The scores of a run with its confusion matrix, or the overview of an analysis with its figures."""
    summary = result.summary
    if "overview" in summary:
        table, sentences = pd.DataFrame(summary["overview"]), summary["conclusions"]
        figures = sorted(result.folder.glob("*.png"))
    else:
        scores = pd.DataFrame.from_dict(summary["subjects"], orient="index")
        scores = scores[["n_trials", *result.metrics, *subject_p_columns(summary)]]
        mean = pd.DataFrame({"n_trials": summary["n_trials"], **result.metrics}, ["mean"])
        table, sentences = pd.concat([scores, mean]), verdict_sentences(summary)
        figures = list(result.folder.glob("confusion_matrix.png"))
    parts = [f"<h4>{escape(summary['name'])}</h4>", table.to_html(na_rep="-", float_format="{:.3f}".format)]
    parts += [f"<p>{escape(sentence)}</p>" for sentence in sentences]
    for figure in figures:
        encoded = base64.b64encode(figure.read_bytes()).decode()
        parts.append(
            f'<img alt="{escape(figure.stem.replace("_", " "))}" src="data:image/png;base64,{encoded}">'
        )
    return "\n".join(parts)

"""Which figures the report shows, and what their captions say."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bcibench.comparison import model_figures, score_figures, tables
from bcibench.comparison.curves import Curves
from bcibench.comparison.forest_figure import draw_forest
from bcibench.comparison.overall import Overall
from bcibench.comparison.pairs import Comparison
from bcibench.core.errors import warn
from bcibench.core.text import slug
from bcibench.results import figures as run_figures
from bcibench.results import pattern_figure, reliability_figure, wording
from bcibench.results.folder import Result
from bcibench.results.paper_names import setting_name
from bcibench.results.style import COLOURS
from bcibench.results.verdict import shared_metric

# These keep a report of many runs short and quick.
_MAX_PAIRS_DRAWN, _MAX_FORESTS, _MAX_RUNS_DRAWN, _MAX_PATTERNS_DRAWN = 3, 5, 2, 4
_MAX_FOREST_ROWS = 50


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    draw: Callable[[Path], None]


def forest(overall: Overall) -> Iterator[Figure]:
    """Of the pairs with the baseline or, without one, with the best method."""
    pairs = [pair for pair in overall.pairs if overall.baseline is not None or pair.first == 0][:_MAX_FORESTS]
    pairs = pairs[: max(1, _MAX_FOREST_ROWS // max(1, len(overall.people)))]
    caption = (
        f"Differences in {wording.METRIC_NAMES[overall.table.metric]} between methods, with 95% intervals. Squares "
        "are data sets of n subjects, and grow with their weight; the diamond is their weighted mean. Right of "
        "zero, the method that is named first is higher. dz is Cohen's effect size for paired scores."
    )
    if pairs:
        yield Figure("forest", caption, partial(draw_forest, overall=overall, pairs=pairs))


def reliability(comparison: Comparison) -> Iterator[Figure]:
    runs = comparison.set
    calibrated = [
        (label, [run.summary for run in method.seeds])
        for label, method in zip(runs.labels, runs.methods, strict=True)
        if all("reliability" in run.summary for run in method.seeds)
    ]
    if calibrated:
        methods, caveats = dict(calibrated[: len(COLOURS)]), run_figures.caveats(runs.methods[0].summary)
        draw = partial(reliability_figure.draw_reliability, methods=methods, caveats=caveats)
        yield Figure("reliability", f"{runs.title}. {reliability_figure.CAPTION}", draw)


def ranking(comparison: Comparison) -> Figure:
    caption = f"{wording.metric_title(comparison.plan.metric)} of each method on {comparison.set.title}."
    if len(comparison.set.methods) > score_figures.MAX_IN_RANKING:
        caption += f" Shown: the first {score_figures.MAX_IN_RANKING}."
    if tables.has_bounds(comparison.set.methods, comparison.plan.metric) and len(comparison.scores) > 1:
        caption += " The chance bound is that of the mean; a single subject's is higher."
    if comparison.ranks and len(comparison.set.methods) > score_figures.MAX_IN_RANK_DIAGRAM:
        caption += (
            " Right: mean ranks with half of Nemenyi's critical difference (CD) to each side. Methods whose bars "
            "overlap cannot be told apart; the band is the bar of the best rank."
        )
    return Figure("ranking", caption, partial(score_figures.draw_ranking, comparison=comparison))


def tests(comparison: Comparison) -> Iterator[Figure]:
    if pairs := comparison.pairs[:_MAX_PAIRS_DRAWN]:
        has_bounds = tables.has_bounds(comparison.set.methods, comparison.plan.metric)
        caption = (
            "A line per subject: blue where the method on the right is higher, orange where it is lower. Black is "
            f"the mean{', dashed its chance bound' if has_bounds else ''}."
        )
        if len(pairs) < len(comparison.pairs):
            caption += f" Shown: the first {len(pairs)} pairs of the table."
        yield Figure("paired", caption, partial(score_figures.draw_pairs, comparison=comparison, pairs=pairs))
    if comparison.ranks and len(comparison.set.methods) <= score_figures.MAX_IN_RANK_DIAGRAM:
        caption = (
            f"Mean ranks over subjects; 1 is the best. A bar joins methods that the {comparison.plan.omnibus.title()} "
            "and Nemenyi tests cannot tell apart at p = 0.05. CD is the critical difference."
        )
        yield Figure("ranks", caption, partial(score_figures.draw_rank_diagram, comparison=comparison))


def inside_runs(comparison: Comparison) -> Iterator[Figure]:
    runs = comparison.set
    n_shown = model_figures.n_confusions(runs)
    which = f" of the first {wording.count(n_shown, 'method')}" if n_shown < len(runs.methods) else ""
    caption = (
        f"Confusion matrices{which}: test decisions of all subjects, and their share of each true class."
    )
    if runs.has_seeds:
        caption += " These and the figures of single fits show the first seed."
    yield Figure("confusion", caption, partial(model_figures.draw_confusions, runs=runs))
    for n, (run, label) in enumerate(zip(runs.methods[:_MAX_RUNS_DRAWN], runs.labels, strict=False), 1):
        if "source_subject" in run.predictions:
            caption = (
                f"{label}: accuracy from each source subject to each test subject. White is the chance level."
            )
            yield Figure(f"pairwise-{n}", caption, partial(run_figures.draw_pairwise, result=run))
        if "transfer" in run.summary:
            caption = f"{label}: accuracy against the new subject's labelled trials, with 95% intervals."
            yield Figure(f"transfer-{n}", caption, partial(run_figures.draw_transfer, summary=run.summary))
    yield from _pattern_figures(comparison)


def _pattern_figures(comparison: Comparison) -> Iterator[Figure]:
    """Those of the first run with each feature."""
    features = set()
    for run, label in zip(comparison.set.methods, comparison.set.labels, strict=True):
        if run.summary["feature"] in features:
            continue
        features.add(run.summary["feature"])
        if len(features) <= _MAX_PATTERNS_DRAWN and (patterns := _class_patterns(run)):
            caveats = run_figures.caveats(run.summary)
            yield Figure(
                f"class_patterns-{len(features)}",
                f"{label}: {pattern_figure.CAPTION.format(measure=patterns['measure'])}",
                partial(pattern_figure.draw_class_patterns, patterns=patterns, caveats=caveats),
            )
        try:
            diagnostics = run_figures.diagnostics_by_name(run)
        except (OSError, ValueError):
            warn(f"{run.folder / 'folds.json'} is missing or damaged, so its scalp patterns are not shown.")
            continue
        for (kind, name), found in diagnostics.items():
            if kind == "patterns" and (fits := model_figures.first_fits(found)):
                caption = (
                    f"{label}: scalp patterns of a single fit per column, nose up. Each is scaled to its "
                    "largest weight, and its sign is arbitrary."
                )
                draw = partial(model_figures.draw_patterns, run=run, fits=fits)
                yield Figure(slug(f"{name}-{len(features)}"), caption, draw)


def _class_patterns(run: Result) -> dict | None:
    file = run.folder / pattern_figure.PATTERNS_FILE
    try:
        return pattern_figure.read_patterns(run.folder) if file.exists() else None
    except (OSError, ValueError):
        warn(f"{file} is damaged, so its scalp patterns are not shown.")
        return None


def curve(curves: Curves, metrics: dict[Path, str]) -> Figure:
    """`metrics` has what each run is ranked by. With metric=auto, that can differ between sets."""
    metric, *others = {metrics[run.folder] for run in curves.runs}
    if others:
        metric = shared_metric(run.summary for run in curves.runs)
    bands = " Bars are 95% intervals." if len(curves.lines) <= score_figures.MAX_WITH_INTERVALS else ""
    caption = (
        f"{curves.title}. {wording.metric_title(metric)} against the {setting_name(curves.key)}; along a line, "
        f"no other setting changes.{bands}"
    )
    return Figure(slug(curves.key), caption, partial(score_figures.draw_curves, curves=curves, metric=metric))

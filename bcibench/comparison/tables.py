"""The tables of a comparison."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from bcibench.comparison import wording
from bcibench.comparison.audits import Audits, overall
from bcibench.comparison.formats import Column, Table
from bcibench.comparison.pairs import Comparison, Pair
from bcibench.comparison.rankings import Ranking, score, score_interval
from bcibench.comparison.wording import metric_title, p_value, signed
from bcibench.results import settings as run_settings
from bcibench.results.folder import Result
from bcibench.results.labels import tags_text
from bcibench.results.terminal import number
from bcibench.results.verdict import bound_metric, sees_test_trials, short_verdict

_MAX_PAIRS_SHOWN = 15


def has_bounds(runs: Sequence[Result], metric: str) -> bool:
    """Whether the runs' chance bounds are bounds on this metric."""
    return all(bound_metric(run.summary) == metric for run in runs)


def ranking(comparison: Comparison, audits: Audits) -> Table:
    runs, metric = comparison.set.runs, comparison.plan.metric
    summaries, means = [run.summary for run in runs], np.array([score(run, metric) for run in runs])
    places = [1 + int((means > mean + 1e-10).sum()) if mean == mean else None for mean in means]
    columns = [] if comparison.set.is_leaky else [Column("#", places, partial(number, digits=0))]
    columns += [
        Column("Run", comparison.set.labels),
        Column(metric_title(metric), means.tolist(), number),
        Column("95% interval", [score_interval(run, metric) for run in runs], wording.span),
    ]
    if metric != "accuracy":
        columns.append(Column("Accuracy", [score(run, "accuracy") for run in runs], number))
    if has_bounds(runs, metric):
        columns.append(Column("Chance bound", [summary["chance_bound"] for summary in summaries], number))
    columns.append(Column("Verdict", [short_verdict(summary) for summary in summaries]))
    if metric != "roc_auc":
        columns.append(Column("ROC-AUC", [score(run, "roc_auc") for run in runs], number))
    if comparison.ranks:
        columns.append(Column("Mean rank", comparison.ranks.mean_ranks.tolist(), partial(number, digits=2)))
    columns += _mixed(comparison.set)
    if any(tags := [tags_text(summary) for summary in summaries]):
        columns.append(Column("Tags", tags))
    if any(run.folder in audits for run in runs):
        columns.append(Column("Audit", [overall(audits.get(run.folder, [])) for run in runs]))
    over = wording.series(sorted({summary["interval_over"] for summary in summaries}), "or")
    caption = (
        f"{comparison.set.title}: {comparison.set.size}. Scores are means over subjects, with intervals over "
        f"{over}. The verdict says whether the method finds any signal in these subjects: whether it beats the "
        "chance bound, which guessing exceeds in at most 5% of studies. The interval asks more, namely what "
        "other subjects would score, so with few subjects it can reach below chance all the same."
    )
    return Table("ranking", caption, columns)


def _mixed(runs: Ranking) -> list[Column]:
    """Marks for what would have parted the runs, had they not been mixed on request."""
    access = [run.summary["target_access"] for run in runs.runs]
    digests = [run.summary["provenance"]["split_digest"] for run in runs.runs]
    splits = [str(list(dict.fromkeys(digests)).index(digest) + 1) for digest in digests]
    sees = ["yes" if sees_test_trials(run.summary, run.config) else "no" for run in runs.runs]
    marks = Column("Target access", access), Column("Sees test trials", sees), Column("Split", splits)
    return [column for column in marks if len(set(column.values)) > 1]


def leading_pairs(comparison: Comparison) -> list[Pair]:
    """All if they are few or have a baseline; else the best run against those next to it."""
    if comparison.baseline is not None or len(comparison.pairs) <= _MAX_PAIRS_SHOWN:
        return comparison.pairs
    return [pair for pair in comparison.pairs if pair.first == 0][:_MAX_PAIRS_SHOWN]


def describe_tests(comparison: Comparison) -> str:
    plan, n_pairs = comparison.plan, len(comparison.pairs)
    sides = {"two-sided": "two-sided", "greater": "one-sided (A higher)", "less": "one-sided (A lower)"}
    correction = (
        ", not corrected for their number"
        if plan.correction == "none"
        else f", with {plan.correction.title()}'s correction for {n_pairs} pairs"
    )
    return (
        f"{sides[comparison.alternative]} {wording.TEST_NAMES[plan.test]}{'s' * (n_pairs > 1)} on the "
        f"{wording.METRIC_NAMES[plan.metric]} of {len(comparison.paired)} subjects{correction * (n_pairs > 1)}"
    )


def is_corrected(comparison: Comparison) -> bool:
    return len(comparison.pairs) > 1 and comparison.plan.correction != "none"


def _outcome(pair: Pair, test: str) -> str:
    if not pair.test.wins and not pair.test.losses:
        return "no difference"
    if not pair.is_significant:
        return "not significant"
    # Ranks and means can point opposite ways, and the finding is that of the test.
    return (
        "A higher" if (pair.test.difference if test == "t" else pair.test.rank_biserial) > 0 else "B higher"
    )


def pair_tests(comparison: Comparison, pairs: Sequence[Pair], name: str = "pairs") -> Table:
    labels, plan, tests = comparison.set.labels, comparison.plan, [pair.test for pair in pairs]
    effect = partial(signed, digits=2)
    columns = [
        Column("A", [labels[pair.first] for pair in pairs]),
        Column("B", [labels[pair.second] for pair in pairs]),
        Column("A - B", [test.difference for test in tests], signed),
        Column("95% interval", [test.interval for test in tests], wording.signed_span),
        Column("Won, tied, lost", [f"{test.wins}, {test.ties}, {test.losses}" for test in tests], str),
        Column("dz", [test.cohens_dz for test in tests], effect),
        Column("r", [test.rank_biserial for test in tests], effect),
        Column("p", [test.p for test in tests], p_value),
    ]
    if is_corrected(comparison):
        columns.append(Column(f"{plan.correction.title()} p", [pair.corrected_p for pair in pairs], p_value))
    columns.append(Column("Finding", [_outcome(pair, plan.test) for pair in pairs]))
    caption = (
        f"{comparison.set.title}. {wording.capital(describe_tests(comparison))}. Effect sizes are Cohen's dz and "
        "the rank-biserial r. Intervals are of the mean difference and are not corrected."
    )
    if len(pairs) < len(comparison.pairs):
        caption += f" Shown: the best run against the next {len(pairs)}."
    return Table(name, caption, columns)


def nemenyi(comparison: Comparison) -> Table:
    assert comparison.ranks
    ranks, labels = comparison.ranks, comparison.set.labels
    firsts, seconds = np.triu_indices(len(labels), 1)
    gaps = ranks.mean_ranks[seconds] - ranks.mean_ranks[firsts]
    columns = [
        Column("A", [labels[position] for position in firsts]),
        Column("B", [labels[position] for position in seconds]),
        Column("Ranks by which A leads", gaps.tolist(), partial(signed, digits=2)),
        Column("Nemenyi p", ranks.nemenyi_p[firsts, seconds].tolist(), p_value),
    ]
    caption = f"{comparison.set.title}. Nemenyi's test on the mean ranks; p allows for the number of runs."
    return Table("nemenyi", caption, columns)


def subjects(comparison: Comparison) -> Table:
    """The longer side runs down the page."""
    scores = comparison.scores.set_axis(comparison.set.labels, axis=1)
    title, scores = ("Subject", scores) if scores.shape[0] >= scores.shape[1] else ("Run", scores.T)
    columns = [Column(title, list(scores.index))]
    columns += [Column(str(name), values.tolist(), number) for name, values in scores.items()]
    caption = f"{comparison.set.title}. {metric_title(comparison.plan.metric)} of each subject."
    return Table("subjects", caption, columns)


def origins(runs: Ranking) -> Table:
    """Each label's folder, and every setting in which the runs differ."""
    every = [run_settings.without(own, "dataset") for own in run_settings.settings_of(runs.runs)]
    texts = [{key: run_settings.as_typed(value) for key, value in own.items()} for own in every]
    differing = [
        ", ".join(
            f"{key}={text}"
            for key, text in own.items()
            if not key.endswith("._target_") and any(other.get(key) != text for other in texts)
        )
        for own in texts
    ]
    columns = [Column("Run", runs.labels), Column("Folder", [run.folder.name for run in runs.runs])]
    columns += [Column("Settings that differ", differing)] * any(differing)
    return Table("runs", f"{runs.title}. The folder of each run.", columns)


def audit(runs: Ranking, audits: Audits) -> Table | None:
    rows = [
        (label, control)
        for run, label in zip(runs.runs, runs.labels, strict=True)
        for control in audits.get(run.folder, [])
    ]
    columns = [
        Column("Run", [label for label, _ in rows]),
        Column("Control", [control.name for _, control in rows]),
        Column("Score", [control.score for _, control in rows], number),
        Column("p", [control.p for _, control in rows], p_value),
        Column("Verdict", [control.verdict for _, control in rows]),
        Column("Meaning", [control.sentence for _, control in rows]),
    ]
    return Table("audit", f"{runs.title}. Control experiments of bcibench audit.", columns) if rows else None

"""The answer over data sets: its sentences and its tables."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from bcibench.comparison import findings, tables
from bcibench.comparison.formats import Column, Table
from bcibench.comparison.overall import Overall
from bcibench.comparison.pairs import Pair, subject_scores
from bcibench.core.errors import listing
from bcibench.evaluation.meta_analysis import CombinedTest
from bcibench.results import wording
from bcibench.results.terminal import number
from bcibench.results.wording import METRIC_NAMES, TEST_NAMES, count, p_value, series, signed

_MAX_DOUBTED = 6


def answer(overall: Overall, names: Sequence[str]) -> str:
    """Which method ranks first, by how much it leads, and how sure that is."""
    table = overall.table
    mean = f"a mean {METRIC_NAMES[table.metric]} of {number(table.means[0])}"
    if table.n_complete == 1:
        return f"{table.title}: {names[0]} has {mean}."
    place = "shares the first rank" if table.mean_ranks[0] == table.mean_ranks[1] else "ranks first"
    text = f"{table.title}: {names[0]} {place}, with {mean} and a mean rank of {table.mean_ranks[0]:.2f}."
    if (highest := int(np.nanargmax(table.means.round(3)))) != 0:
        text += f" The highest mean, {number(table.means[highest])}, is that of {names[highest]}."
    rival = overall.baseline or 1
    pair = next((pair for pair in overall.pairs if {pair.first, pair.second} == {0, rival}), None)
    if pair is None:
        return f"{text} The differences were not tested."
    difference, ends = findings.from_the_best(pair)
    text += f" {names[0]} differs from {names[rival]} by {signed(difference)}"
    text += f" (95% interval {wording.signed_span(ends)})."
    text += f" {findings.sureness(pair, overall, overall.n_people)}"
    if len(overall.pairs) > 1:
        n_significant = sum(pair.is_significant for pair in overall.pairs)
        text += f" Of all {len(overall.pairs):,} tested pairs, {n_significant or 'none'} "
        text += "differ significantly." if n_significant > 1 else "differs significantly."
    return text


def cautions(overall: Overall, names: Sequence[str]) -> Iterator[str]:
    table = overall.table
    simulated = {own.methods[0].summary["simulated"] for own in table.sets}
    if len(simulated) > 1:
        yield "This joins simulated data with real recordings. Name the runs on real data to leave it out."
    for row, name in enumerate(names):
        doubts = [
            set(own.methods[place].summary.get("doubts", ()))
            for own, place in zip(table.sets, table.places[row], strict=True)
            if place is not None
        ]
        if row < _MAX_DOUBTED and (everywhere := set.intersection(*doubts)):
            yield f"{name}: {' '.join(sorted(everywhere))}"
    if table.seed_note:
        yield table.seed_note
    if incomplete := names[table.n_complete :]:
        yield f"Not scored on every data set, and so neither ranked nor tested here: {listing(incomplete)}."
    if table.left_out:
        yield f"Left out, for too few methods in common with the rest: {'; '.join(table.left_out)}."
    untested = [name for k, name in enumerate(table.datasets) if k not in overall.people]
    if untested and table.n_complete > 1:
        yield f"The tests leave out data sets with fewer than two scored subjects: {'; '.join(untested)}."
    if overall.shares_people:
        yield "Some subjects are in several of these data sets. The combined tests are widened to allow for that."
    if overall.plan.baseline and overall.baseline is None and overall.pairs:
        yield "The baseline was not run on every data set, so every pair is tested, two-sided."
    if len(_seed_counts(overall)) > 1:
        yield f"The numbers of seeds are unequal ({series(_seed_counts(overall))}); each set's table has them."
    if overall.pairs:
        yield "The combined tests speak for people like those in these data sets, and not for other data sets."


def _seed_counts(overall: Overall) -> list[int]:
    return sorted({len(method.seeds) for own in overall.table.sets for method in own.methods})


def scores(overall: Overall) -> Table:
    table, columns = overall.table, []
    for k, (own, title) in enumerate(zip(table.sets, table.datasets, strict=True)):
        of_methods = subject_scores(own.methods, table.metric).std()
        spreads = [np.nan if places[k] is None else of_methods[places[k]] for places in table.places]
        columns.append(Column(title, table.scores[:, k].tolist(), number, best=max, spreads=spreads))
    columns += [
        Column("Mean", table.means.tolist(), number, best=max),
        Column("Mean rank", table.mean_ranks.tolist(), partial(number, digits=2), best=min),
    ]
    seeds = _seed_counts(overall)
    caption = f"{wording.metric_title(table.metric)} on {count(len(table.sets), 'data set')}"
    caption += f" ({table.protocol or '; '.join(own.title for own in table.sets)})"
    caption += ": mean ± standard deviation over subjects"
    caption += f", each averaged over {series(seeds, 'or')} seeds" if seeds != [1] else ""
    caption += (
        ". Methods are ranked on each data set, 1 being the best. The best value of each column is in bold."
    )
    return Table("scores", caption, [Column(tables.LABEL, table.labels), *columns])


def describe_tests(overall: Overall) -> str:
    return (
        f"{TEST_NAMES[overall.plan.test]}s on the subjects of each data set, joined by Stouffer's method with "
        f"weights of the square root of their number ({tables.SIDES[overall.alternative]}"
        f"{tables.describe_correction(overall)})"
    )


def pair_tests(overall: Overall, pairs: Sequence[Pair[CombinedTest]], name: str = "pairs") -> Table:
    labels, tests = overall.table.labels, [pair.test for pair in pairs]
    won = [f"{sum(part.difference > 0 for part in test.parts)} of {len(test.parts)}" for test in tests]
    columns = [
        Column("A", [labels[pair.first] for pair in pairs]),
        Column("B", [labels[pair.second] for pair in pairs]),
        Column("A - B", [test.difference for test in tests], signed),
        Column("95% interval", [test.interval for test in tests], wording.signed_span),
        Column("Data sets won", won, str),
        Column("dz", [test.cohens_dz for test in tests], partial(signed, digits=2)),
        Column("p", [test.p for test in tests], p_value),
        *tables.corrected_column(overall, pairs),
        Column("Finding", [tables.finding(pair, pair.test.z) for pair in pairs]),
    ]
    caption = (
        f"Differences in {METRIC_NAMES[overall.table.metric]} over {count(len(overall.people), 'data set')} and "
        f"{count(overall.n_people, 'subject')}. {wording.capital(describe_tests(overall))}. The difference and the "
        f"effect size, Cohen's dz, are means with the same weights. {tables.INTERVAL_NOTE}"
    )
    return Table(name, caption + tables.describe_shown(overall, pairs), columns)


def methods_paragraph(overall: Overall) -> str:
    text = (
        f"Methods were ranked by their mean {METRIC_NAMES[overall.table.metric]} on each of "
        f"{count(len(overall.table.sets), 'data set')}, and the ranks were averaged (Demšar, 2006)."
    )
    if overall.pairs:
        text += (
            f" Methods were compared in pairs by {describe_tests(overall)}, at a level of 0.05, as in MOABB's "
            "meta-analysis (Jayaram and Barachant, 2018)."
        )
    return text

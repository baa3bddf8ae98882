"""What `bcibench compare` prints."""

import textwrap
from dataclasses import replace

from bcibench.comparison import findings, overall_report, tables
from bcibench.comparison.audits import Audits
from bcibench.comparison.formats import Table
from bcibench.comparison.overall import Overall
from bcibench.comparison.pairs import Comparison
from bcibench.core.text import printable
from bcibench.results import wording
from bcibench.results.terminal import console, print_table


def print_comparison(comparison: Comparison, audits: Audits) -> None:
    print(f"{comparison.set.title}: {comparison.set.size}\n")
    _say(findings.answer(comparison))
    print()
    _print(
        tables.ranking(comparison, audits),
        "Mean rank",
        "Seeds",
        "Chance bound",
        *([] if comparison.plan.metric == "roc_auc" else ["ROC-AUC"]),
    )
    if pairs := tables.leading_pairs(comparison):
        shown = f"; {len(pairs)} shown" if len(pairs) < len(comparison.pairs) else ""
        _say(f"{wording.capital(tables.describe_tests(comparison))}{shown}:")
        print()
        raw_p = ["p"] if tables.is_corrected(comparison) else []
        _print(tables.pair_tests(comparison, pairs), "Won, tied, lost", "r", "95% interval", *raw_p)
    if sentences := [*findings.findings(comparison), *findings.cautions(comparison, audits)]:
        for sentence in sentences:
            _say(sentence)
        print()


def print_overall(overall: Overall) -> None:
    table = overall.table
    _say(overall_report.answer(overall, table.labels))
    print()
    scores = overall_report.scores(overall)
    _print(
        replace(scores, columns=[replace(column, spreads=()) for column in scores.columns]),
        *table.datasets[::-1],
    )
    if pairs := tables.leading_pairs(overall):
        _say(f"{wording.capital(overall_report.describe_tests(overall))}:")
        print()
        _print(overall_report.pair_tests(overall, pairs), "Data sets won", "95% interval")
    for sentence in overall_report.cautions(overall, table.labels):
        _say(sentence)
    print()


def _say(sentence: str) -> None:
    width = max(20, console().width)
    print(textwrap.fill(printable(sentence), width, subsequent_indent="  ", break_on_hyphens=False))


def _print(table: Table, *expendable: str) -> None:
    table = tables.in_print(table, {}).narrowed(console().width, expendable)
    print_table(table.header, table.rows, table.text_columns)
    print()

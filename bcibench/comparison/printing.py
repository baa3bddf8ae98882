"""What `bcibench compare` prints."""

import textwrap

from bcibench.comparison import findings, tables, wording
from bcibench.comparison.audits import Audits
from bcibench.comparison.formats import Table
from bcibench.comparison.pairs import Comparison
from bcibench.core.text import printable
from bcibench.results.terminal import console, print_table


def print_comparison(comparison: Comparison, audits: Audits) -> None:
    print(f"{comparison.set.title}: {comparison.set.size}\n")
    _say(findings.answer(comparison))
    print()
    _print(
        tables.ranking(comparison, audits),
        "Mean rank",
        "Chance bound",
        *["ROC-AUC"] * (comparison.plan.metric != "roc_auc"),
    )
    if pairs := tables.leading_pairs(comparison):
        shown = f"; {len(pairs)} shown" * (len(pairs) < len(comparison.pairs))
        _say(f"{wording.capital(tables.describe_tests(comparison))}{shown}:")
        print()
        raw_p = ["p"] * tables.is_corrected(comparison)
        _print(tables.pair_tests(comparison, pairs), "Won, tied, lost", "r", "95% interval", *raw_p)
    if sentences := [*findings.findings(comparison), *findings.cautions(comparison, audits)]:
        for sentence in sentences:
            _say(sentence)
        print()


def _say(sentence: str) -> None:
    width = max(20, console().width)
    print(textwrap.fill(printable(sentence), width, subsequent_indent="  ", break_on_hyphens=False))


def _print(table: Table, *expendable: str) -> None:
    table = table.narrowed(console().width, expendable)
    print_table(table.header, table.rows, table.text_columns)
    print()

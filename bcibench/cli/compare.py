"""Rank finished runs, test their differences over subjects, and write OUTPUT_DIR/report.html.

  bcibench compare
  bcibench compare outputs/runs/motor-csp_* metric=roc_auc
  bcibench compare baseline=csp_lda alternative=greater

RUN is a run's folder, or its name in OUTPUT_DIR/runs. With none, all runs there are compared.

settings (the default comes first):
  metric=accuracy         or balanced_accuracy, roc_auc, f1, kappa
  test=wilcoxon           or t; paired, on one score per subject
  correction=holm         or bonferroni, none
  omnibus=friedman        or quade; for three or more runs, followed by Nemenyi's test
  baseline=               a run's label or folder: test the others against it, and not every pair
  alternative=two-sided   or greater, less: the others against the baseline
  mix=                    target_access, splits or both: rank runs that differ in these together, marked
  output_dir=outputs
"""

from pathlib import Path

from bcibench.cli.arguments import Parser, split_settings
from bcibench.core.errors import BcibenchError, check_choice, did_you_mean, listing
from bcibench.core.text import printable


def main(arguments: list[str]) -> int:
    parser = Parser("compare", __doc__, "[RUN ...] [KEY=VALUE ...]")
    parser.add_argument("words", nargs="*", metavar="RUN or KEY=VALUE", help="see above")
    words = parser.parse_args(arguments).words
    from bcibench.comparison.audits import find_audits
    from bcibench.comparison.page import FILES, PAGE, write_report
    from bcibench.comparison.pairs import Plan, compare
    from bcibench.comparison.printing import print_comparison
    from bcibench.comparison.rankings import MIXABLE, choose_runs, comparable_sets
    from bcibench.results.figures import draw_run
    from bcibench.results.terminal import progress_bar

    names, settings = split_settings(words, mix="", **vars(Plan()))
    output_dir = Path(settings.pop("output_dir"))
    mix = settings.pop("mix").strip("[]").replace(",", " ").split()
    for facet in mix:
        check_choice("mix", facet, MIXABLE)
    plan = Plan(**settings)
    runs = choose_runs(output_dir, names)
    comparisons = [compare(own, plan) for own in comparable_sets(runs, plan.metric, mix)]
    if plan.baseline and all(own.baseline is None for own in comparisons):
        labels = list(dict.fromkeys(label for own in comparisons for label in own.set.labels))
        hint = did_you_mean(plan.baseline, labels) or f" Their labels are: {listing(labels)}."
        raise BcibenchError(
            f"baseline is '{plan.baseline}', but no compared run has that label or folder.{hint}"
        )
    audits = find_audits(runs, output_dir)
    with progress_bar() as progress:
        write_report(comparisons, audits, output_dir, progress)
    for comparison in comparisons:
        print_comparison(comparison, audits)
    if len(comparisons) > 1:
        print(
            "Runs with other data, splits or target_access, and leaky runs, are ranked apart. See mix= in --help."
        )
    print(f"Report:  {printable(output_dir / PAGE)}\nTables and figures:  {printable(output_dir / FILES)}")
    if len(names) == 1 and (runs[0].folder / "folds.json").exists():
        draw_run(runs[0])
        print(f"This run's own figures:  {printable(runs[0].folder)}")
    return 0

"""Rank methods, test their differences over subjects and data sets, and write OUTPUT_DIR/report.html.

  bcibench compare
  bcibench compare outputs/runs/motor-csp_* metric=roc_auc
  bcibench compare baseline=csp_lda alternative=greater

RUN is a run's folder, or its name in OUTPUT_DIR/runs. With none, all runs there are compared.

settings (the default comes first):
  metric=auto             accuracy, or balanced_accuracy if classes are unequal; or roc_auc, f1, kappa
  test=wilcoxon           or t; paired, on one score per subject
  correction=holm         or bonferroni, none
  omnibus=friedman        or quade; for three or more methods, followed by Nemenyi's test
  baseline=               a method, label or folder: test the others against it, and not every pair
  alternative=two-sided   or greater, less: the others against the baseline
  seeds=average           or separate: rank each of a method's seeds as a run of its own
  mix=                    target_access, sees_test_trials or splits: rank runs that differ in these together
  output_dir=outputs
"""

import bcibench
from bcibench.cli.arguments import Parser, split_settings
from bcibench.core.text import printable


def main(arguments: list[str]) -> int:
    parser = Parser("compare", __doc__, "[RUN ...] [KEY=VALUE ...]")
    parser.add_argument("words", nargs="*", metavar="RUN or KEY=VALUE", help="see above")
    words = parser.parse_args(arguments).words
    from bcibench.comparison.page import FILES
    from bcibench.comparison.pairs import Plan
    from bcibench.comparison.printing import print_comparison, print_overall
    from bcibench.results.figures import draw_run
    from bcibench.results.terminal import progress_bar

    names, settings = split_settings(words, mix="", **vars(Plan()))
    mix = settings.pop("mix").strip("[]").replace(",", " ").split()
    with progress_bar() as progress:
        compared = bcibench.compare(
            *names, output_dir=settings.pop("output_dir"), mix=mix, progress=progress, **settings
        )
    for comparison in compared.sets:
        print_comparison(comparison, compared.audits)
    for overall in compared.over_datasets:
        print_overall(overall)
    if len(compared.sets) > 1 and not compared.over_datasets:
        print(
            "Runs with other data, splits or target_access, and leaky runs, are ranked apart. See mix= in --help."
        )
    print(f"Report:  {printable(compared.path)}")
    print(f"Tables and figures:  {printable(compared.path.with_name(FILES))}")
    run = compared.sets[0].set.runs[0]
    if len(names) == 1 and (run.folder / "folds.json").exists():
        draw_run(run)
        print(f"This run's own figures:  {printable(run.folder)}")
    return 0

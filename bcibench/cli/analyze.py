"""Run an analysis that is not a classification score. It takes the overrides of `bcibench run`.

  bcibench analyze analysis=covariate_shift dataset=motor dataset.n_subjects=8
  bcibench analyze analysis=following analysis.hypercsp=2
  bcibench analyze outputs/analyses/NAME/config.yaml

`bcibench list analysis` shows the choices.
"""

from bcibench.cli.arguments import Parser, add_config_arguments, composer_for
from bcibench.core.errors import BcibenchError, listing


def main(arguments: list[str]) -> int:
    parser = Parser("analyze", __doc__, "[CONFIG.yaml] analysis=NAME [KEY=VALUE ...]")
    add_config_arguments(parser)
    options = parser.parse_intermixed_args(arguments)
    composer = composer_for(options)
    choices = composer.choices("analysis")
    if bare := [word for word in options.overrides if word in choices]:
        raise BcibenchError(f"Write analysis={bare[0]}.")
    jobs = composer.jobs(options.overrides, sweep=True)
    if not isinstance(jobs[0].config.get("analysis"), dict):
        raise BcibenchError(f"Choose an analysis with analysis=NAME. Choices: {listing(choices, 60)}.")
    if len(jobs) > 1:
        raise BcibenchError(
            f"An analysis takes one set of settings, but these make {len(jobs)}. Choose one, as with "
            f"{' '.join(map(str, jobs[0].swept))}, or write a list in brackets."
        )
    from bcibench.analysis.printing import print_analysis
    from bcibench.experiment.analysis import analyze
    from bcibench.results.terminal import progress_bar

    with progress_bar() as progress:
        result = analyze(jobs[0].config, progress)
    print_analysis(result)
    return 0

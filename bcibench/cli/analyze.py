"""Run an analysis that is not a classification score. It takes the overrides of `bcibench run`.

  bcibench analyze analysis=covariate_shift dataset=motor dataset.n_subjects=8
  bcibench analyze analysis=following analysis.hypercsp=2
  bcibench analyze outputs/analyses/NAME/config.yaml

`bcibench list analysis` shows the choices.
"""

import bcibench
from bcibench.cli.arguments import Parser, add_config_arguments, config_options


def main(arguments: list[str]) -> int:
    parser = Parser("analyze", __doc__, "[CONFIG.yaml] analysis=NAME [KEY=VALUE ...]")
    add_config_arguments(parser)
    options = parser.parse_intermixed_args(arguments)
    from bcibench.analysis.printing import print_analysis
    from bcibench.results.terminal import progress_bar

    with progress_bar() as progress:
        result = bcibench.analyze(*options.overrides, **config_options(options), progress=progress)
    print_analysis(result)
    return 0

"""Fit on all the data and save a decoder. It takes the overrides of `bcibench run`.

  bcibench train dataset=motor model=csp_lda decoder_path=my_decoder

Add preprocessing.causal=true for a decoder that is meant for `bcibench replay` or live use.
"""

from bcibench.cli.arguments import Parser, add_config_arguments, composer_for
from bcibench.core.errors import BcibenchError
from bcibench.core.text import printable


def main(arguments: list[str]) -> int:
    parser = Parser("train", __doc__, "[CONFIG.yaml] [KEY=VALUE ...] decoder_path=FOLDER")
    add_config_arguments(parser)
    options = parser.parse_intermixed_args(arguments)
    jobs = composer_for(options).jobs(options.overrides)
    if len(jobs) > 1:
        raise BcibenchError(
            f"This experiment lists {len(jobs)} runs, but a decoder is one. Choose its model."
        )
    from bcibench.core.parallel import Workers
    from bcibench.experiment.build import build
    from bcibench.experiment.runner import Runner
    from bcibench.experiment.training import decoder_entry, train
    from bcibench.results.folder import make_output_dir
    from bcibench.results.terminal import progress_bar
    from bcibench.tracking.tracker import Tracker

    config = jobs[0].config
    experiment = build(config)
    make_output_dir(experiment.output_dir)
    with Tracker(experiment.output_dir, config["mlflow"]["enabled"]) as tracker:
        with Workers(config["n_jobs"]) as workers, progress_bar() as progress:
            folder = train(experiment, Runner(workers, progress))
        tracker.log(decoder_entry(experiment, folder))
        print(f"Saved the decoder to {printable(folder)}")
        print("It has seen every trial, so its score is what `bcibench run` gives with the same settings.")
    return 0

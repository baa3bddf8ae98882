"""Run one experiment, or with -m a sweep over comma-separated values.

  bcibench run dataset=hyper model=hypercsp_svm
  bcibench run -m dataset=motor model=csp_svm model.C=0.1,1,10
  bcibench run outputs/runs/RUN/config.yaml rerun=true
  bcibench run dataset=files dataset.path=recordings 'dataset.events={T1:left,T2:right}'

groups (GROUP=CHOICE; `bcibench list GROUP` describes the choices):
  paradigm        the kind of study: imagery, erp, ssvep or state
  dataset         the recordings: files for your own, a public set, or a simulated one
  preprocessing   the filter band, the reference and the epoch
  cleaning        none, channels (repair bad ones) or eyes (also remove blinks)
  alignment       none, euclidean or riemann: makes people and sessions more alike
  feature         what is computed from each trial, such as csp or tangent
  model           the classifier; a preset such as csp_svm; or auto, a stacked ensemble
  evaluation      the cross-validation, such as within_subject, cross_session or cross_subject
  tune            none, grid or optuna: a hyperparameter search inside each training fold
  experiment      a whole prepared study, such as standard

common keys (--cfg job shows them all):
  dataset.path, dataset.pattern, dataset.events, dataset.subjects
  preprocessing.band=[8,30], preprocessing.epoch=[0.5,3], preprocessing.channels
  name, tags, seed, n_jobs, output_dir, rerun, allow_leak
"""

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING

from bcibench.cli.arguments import Parser, add_config_arguments, composer_for
from bcibench.core.progress import Progress
from bcibench.core.shell import shell_command
from bcibench.core.text import printable
from bcibench.results.terminal import progress_bar

if TYPE_CHECKING:
    from bcibench.config.compose import Composer, Job
    from bcibench.execution.plan import Outcome
    from bcibench.tracking.tracker import Tracker


def main(arguments: list[str]) -> int:
    parser = Parser("run", __doc__, "[-m] [CONFIG.yaml] [KEY=VALUE ...]")
    add_config_arguments(parser)
    parser.add_argument("--multirun", "-m", action="store_true", help="run every combination of the values")
    parser.add_argument("--cfg", "-c", choices=("job", "hydra", "all"), help="print the config and stop")
    parser.add_argument("--package", "-p", metavar="KEY", help="with --cfg, print only this part")
    parser.add_argument(
        "--resolve", action="store_true", help="accepted; the job's config is always resolved"
    )
    parser.add_argument("--info", "-i", nargs="?", const="all", metavar="TOPIC", help="Hydra's own report")
    options = parser.parse_intermixed_args(arguments)

    from bcibench.tracking.tracker import Tracker

    only_shows = bool(options.cfg or options.info)
    switches = [word for word in options.overrides if word.startswith("mlflow.enabled=")]
    may_log = not only_shows and switches != ["mlflow.enabled=false"]
    with Tracker(enabled=may_log) as tracker, ExitStack() as bar:
        progress = bar.enter_context(progress_bar())  # up before the slow imports
        composer = composer_for(options)
        is_sweep = options.multirun or composer.asks_for_sweep(options.overrides)
        jobs = composer.jobs(options.overrides, is_sweep)
        if only_shows:
            bar.close()
            _show_config(composer, jobs, options)
        else:
            command = shell_command(options.overrides) if is_sweep or len(jobs) > 1 else None
            _run(composer, jobs, command, tracker, progress, bar.close)
    return 0


def _show_config(composer: "Composer", jobs: list["Job"], options: argparse.Namespace) -> None:
    from bcibench.config.show import config_text, print_hydra_info

    for job in jobs:
        if options.info:
            print_hydra_info(composer, job, options.info)
        else:
            heading = f"--- # {' '.join(map(str, job.swept))}\n" if len(jobs) > 1 else ""
            print(heading + config_text(composer, job, options.cfg, options.package), end="")


def _run(
    composer: "Composer",
    jobs: list["Job"],
    command: str | None,
    tracker: "Tracker",
    progress: Progress,
    end_bar: Callable[[], None],
) -> None:
    from bcibench.execution.sweep import execute, executor_for, raise_failures
    from bcibench.results.folder import output_dir
    from bcibench.results.printing import print_run
    from bcibench.results.sweep_ranking import print_ranking

    config, ended, is_sweep = jobs[0].config, [], command is not None

    for outcome in execute(jobs, executor_for(composer, jobs[0], progress), tracker, command):
        ended.append(outcome)
        if is_sweep:
            line = f"[{len(ended)}/{len(jobs)}] {outcome.job.label}: {_status(outcome)}"
            print(printable(line), file=sys.stderr)
    end_bar()
    finished = [outcome.result for outcome in ended if outcome.result]
    if is_sweep:
        print_ranking(finished, [override.key for override in jobs[0].swept])
        print(f"\nResults: {printable(output_dir(config) / 'runs')}")
    elif finished:
        print_run(finished[0])
    if config["mlflow"]["enabled"] and (is_sweep or finished):
        place = [] if str(output_dir(config)) == "outputs" else [f"output_dir={output_dir(config)}"]
        print(printable(f"Browse:  {shell_command(['bcibench', 'ui', *place])}"), flush=True)
    raise_failures(ended, is_sweep)


def _status(outcome: "Outcome") -> str:
    from bcibench.results.verdict import headline

    if outcome.result is None:
        return f"FAILED: {outcome.error_message}"
    score = headline(outcome.result.summary)
    return f"{score} (reused)" if outcome.was_reused else score

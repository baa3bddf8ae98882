"""Run one experiment, or with -m a sweep over comma-separated values.

  bcibench run dataset=hyper model=hypercsp_svm
  bcibench run -m dataset=motor model=csp_svm model.C=0.1,1,10
  bcibench run outputs/runs/RUN/config.yaml rerun=true

`bcibench list` shows the choices, and --cfg job every setting.
"""

import argparse
import shlex
import sys
from typing import TYPE_CHECKING

from bcibench.cli.arguments import Parser, add_config_arguments, composer_for
from bcibench.core.errors import BcibenchError, warn
from bcibench.core.text import printable

if TYPE_CHECKING:
    from bcibench.experiment.compose import Composer, Job
    from bcibench.experiment.jobs import Report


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
    composer = composer_for(options)
    is_sweep = options.multirun or "hydra.mode=MULTIRUN" in options.overrides
    jobs = composer.jobs(options.overrides, is_sweep)
    if options.cfg or options.info:
        _show_config(composer, jobs, options)
        return 0
    return _run(composer, jobs, is_sweep or len(jobs) > 1, options.overrides)


def _show_config(composer: "Composer", jobs: list["Job"], options: argparse.Namespace) -> None:
    from bcibench.experiment.show import config_text, print_hydra_info

    for job in jobs:
        if options.info:
            print_hydra_info(composer, job, options.info)
        else:
            heading = f"--- # {' '.join(map(str, job.swept))}\n" if len(jobs) > 1 else ""
            print(heading + config_text(composer, job, options.cfg, options.package), end="")


def _run(composer: "Composer", jobs: list["Job"], is_sweep: bool, typed: list[str]) -> int:
    from bcibench.results.folder import output_dir
    from bcibench.tracking.tracker import Tracker

    config, reports = jobs[0].config, []
    # Started first, the tracker imports MLflow while this process imports the scientific stack.
    with Tracker(output_dir(config), config["mlflow"]["enabled"], wait=True) as tracker:
        from bcibench.experiment.sweep import Sweep
        from bcibench.results.printing import print_ranking, print_run
        from bcibench.results.terminal import progress_bar

        sweep = Sweep(composer, jobs, " ".join(typed) if is_sweep else None)
        with progress_bar() as progress:
            for report in sweep.run(tracker, progress):
                reports.append(report)
                if is_sweep:
                    print(
                        printable(f"[{len(reports)}/{len(jobs)}] {report.label}: {_status(report)}"),
                        file=sys.stderr,
                    )
        finished = [(report.label, report.result) for report in reports if report.result]
        n_reused = sum(report.was_reused for report in reports)
        if n_reused:
            warn(
                f"Reused {n_reused} finished run{'s' * (n_reused > 1)} with the same data, settings and code. "
                "Set rerun=true to run again."
            )
        if is_sweep:
            print_ranking(finished)
            print(f"\nResults: {printable(sweep.output_dir / 'runs')}")
        elif reports[0].error:
            raise reports[0].error
        elif finished:
            print_run(finished[0][1])
        if config["mlflow"]["enabled"]:
            place = (
                ""
                if str(sweep.output_dir) == "outputs"
                else f" {shlex.quote(f'output_dir={sweep.output_dir}')}"
            )
            print(f"Browse:  bcibench ui{printable(place)}", flush=True)
    if n_failed := len(reports) - len(finished):
        raise BcibenchError(f"{n_failed} of {len(jobs)} jobs failed. The same command again runs only those.")
    return 0


def _status(report: "Report") -> str:
    if report.result is None:
        return f"FAILED: {report.message}"
    return f"accuracy {report.result.summary['metrics']['accuracy']:.3f}" + " (reused)" * report.was_reused

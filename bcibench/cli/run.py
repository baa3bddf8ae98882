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
from bcibench.core.text import printable

if TYPE_CHECKING:
    from bcibench.experiment.compose import Composer, Job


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
    from bcibench.interface.running import raise_failures, running
    from bcibench.results.folder import output_dir
    from bcibench.results.terminal import progress_bar

    config, ended = jobs[0].config, []
    with running(composer, jobs, " ".join(typed) if is_sweep else None) as start:
        from bcibench.results.printing import print_ranking, print_run

        with progress_bar() as progress:
            for job in start(progress):
                ended.append(job)
                if is_sweep:
                    print(
                        printable(f"[{len(ended)}/{len(jobs)}] {job.label}: {_status(job)}"), file=sys.stderr
                    )
        finished = [(job.label, job.result) for job in ended if job.result]
        if is_sweep:
            print_ranking(finished)
            print(f"\nResults: {printable(output_dir(config) / 'runs')}")
        elif finished:
            print_run(finished[0][1])
        if config["mlflow"]["enabled"] and (is_sweep or finished):
            folder = str(output_dir(config))
            place = "" if folder == "outputs" else f" {shlex.quote(f'output_dir={folder}')}"
            print(f"Browse:  bcibench ui{printable(place)}", flush=True)
    raise_failures(ended, is_sweep)
    return 0


def _status(job: "Job") -> str:
    if job.result is None:
        return f"FAILED: {job.error_message}"
    from bcibench.results.verdict import headline

    return headline(job.result.summary) + " (reused)" * job.was_reused

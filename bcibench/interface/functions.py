"""The Python interface. Heavy imports wait until a function is called."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bcibench.config.compose import Composer, Job
from bcibench.core.errors import BcibenchError, check_choice, listing
from bcibench.core.progress import Progress, no_progress
from bcibench.core.shell import shell_command
from bcibench.core.values import as_list
from bcibench.interface.request import PathLike, as_library, only_job, open_composer, requested
from bcibench.results.folder import Result, finished_runs
from bcibench.tracking.tracker import Tracker

if TYPE_CHECKING:
    import pandas as pd

    from bcibench.auditing.audit import Audit
    from bcibench.comparison.compare import Comparisons
    from bcibench.decoders.decoder import Decoder
    from bcibench.inspection.report import Inspection


def run(
    *overrides: PathLike,
    data: Any = None,
    labels: Any = None,
    sfreq: float | None = None,
    feature: Any = None,
    model: Any = None,
    progress: Progress = no_progress,
    **settings: Any,
) -> Result:
    """Run one experiment, as `bcibench run` does, and return its result.

    Args:
        overrides: The words of the command line, such as "model=csp_lda". The first may be a saved config.
        data: MNE `Epochs` or `Raw`, or an array (n_trials, n_channels, n_times). A list of these is one
            person's recordings, and a mapping gives each person's. It takes the place of `dataset=`.
        labels: The class of each trial of an array, arranged in lists and mappings as `data` is.
        sfreq: The sampling rate of arrays, in Hz.
        feature: A scikit-learn transformer of trials, or the name of a choice.
        model: A scikit-learn classifier, or the name of a choice. Without a feature, a classifier receives
            the trials as (n_trials, n_channels, n_times), in microvolts.
        progress: Called with what is being done, the steps done and their number.
        settings: `config_dir`; for `data`, its `events`, `channels`, `tmin` (s) and `unit`; and any top-level
            key of the config, such as `output_dir`, `seed` or `evaluation`.

    Raises:
        BcibenchError: For any mistake in the arguments or the data.
    """
    inputs = {"data": data, "labels": labels, "sfreq": sfreq, "feature": feature, "model": model}
    with requested(overrides, **inputs, **settings) as (composer, jobs):
        job = only_job(jobs, "Unlike bcibench.sweep, bcibench.run takes one experiment")
        return _results(composer, [job], None, progress)[0]


def sweep(*overrides: PathLike, progress: Progress = no_progress, **inputs: Any) -> "pd.DataFrame":
    """Run every combination of comma-separated values, as `bcibench run -m` does.

    It takes the arguments of `run`, and returns a row per run, as `load_results` does. If a job fails, the
    others are finished before the error is raised.
    """
    from bcibench.results.overview import overview

    with requested(overrides, **inputs) as (composer, jobs):
        results = _results(composer, jobs, shell_command(overrides), progress)
    return overview(results, [override.key for override in jobs[0].swept])


def _results(
    composer: Composer, jobs: Sequence[Job], command: str | None, progress: Progress
) -> list[Result]:
    with Tracker(enabled=jobs[0].config["mlflow"]["enabled"]) as tracker:
        from bcibench.execution.sweep import execute, executor_for, raise_failures

        ended = list(execute(jobs, executor_for(composer, jobs[0], progress), tracker, command))
    raise_failures(ended, is_sweep=command is not None)
    order = [job.label for job in jobs]
    ended.sort(key=lambda outcome: order.index(outcome.job.label))
    return [outcome.result for outcome in ended if outcome.result]


def inspect(
    path: PathLike | None,
    *overrides: str,
    details: bool = False,
    output_dir: PathLike | None = None,
    config_dir: PathLike | None = None,
    progress: Progress = no_progress,
) -> "Inspection":
    """Work out what study a folder, an archive or one file holds, as `bcibench inspect` does.

    `bcibench.run(*found.overrides)` then runs it. Its manifest is written under `output_dir`.

    Args:
        path: None if "dataset.manifest=FILE" says where the files are.
        overrides: What you know, such as "dataset.sfreq=250". It is kept, and the rest is guessed.
        details: Let the printed form describe every file.
    """
    from bcibench.inspection.running import inspect_study

    with as_library():
        composer, words = open_composer(overrides, config_dir)
        if output_dir is not None:
            words.append(f"output_dir={output_dir}")
        return inspect_study(
            composer, None if path is None else Path(path).expanduser(), words, details, progress
        )


def load_results(output_dir: PathLike = "outputs") -> "pd.DataFrame":
    """A row per finished run in `output_dir`, the oldest first.

    The columns are the run's `name`, its choices, any swept settings, its metrics and verdict, and the `path`
    of its folder, which `bcibench.Result.open` takes.
    """
    from bcibench.results.overview import overview

    folder = Path(output_dir).expanduser()
    if not folder.is_dir():
        raise BcibenchError(f"output_dir '{folder}' does not exist.")
    return overview(finished_runs(folder))


def audit(*overrides: PathLike, progress: Progress = no_progress, **inputs: Any) -> "Audit":
    """Run one experiment and its controls, as `bcibench audit` does. It takes the arguments of `run`.

    A control that fails is reported in the returned `controls`; it raises nothing.
    """
    with requested(overrides, **inputs) as (_, jobs):
        job = only_job(jobs, "An audit takes one run")
        from bcibench.auditing import running as auditing

        return auditing.audit(job, progress)


def analyze(*overrides: PathLike, progress: Progress = no_progress, **inputs: Any) -> Result:
    """Run the analysis named by "analysis=NAME", as `bcibench analyze` does. It takes the arguments of `run`."""
    choices = Composer().choices("analysis")
    if bare := [word for word in overrides if isinstance(word, str) and word in choices]:
        raise BcibenchError(f"Write analysis={bare[0]}.")
    with requested(overrides, **inputs) as (composer, jobs):
        if not isinstance(jobs[0].config.get("analysis"), dict):
            choices = composer.choices("analysis")
            raise BcibenchError(f"Choose an analysis with analysis=NAME. Choices: {listing(choices, 60)}.")
        job = only_job(jobs, "An analysis takes one set of settings")
        from bcibench.analysis import running as analysis

        return analysis.analyze(job.config, progress, job.objects)


def train(*overrides: PathLike, progress: Progress = no_progress, **inputs: Any) -> "Decoder":
    """Fit on all the data and save a decoder, as `bcibench train` does. It takes the arguments of `run`.

    The decoder's `path` is the folder that `load_decoder` opens.
    """
    with requested(overrides, **inputs) as (_, jobs):
        job = only_job(jobs, "A decoder is one run")
        from bcibench.decoders import training

        return training.train(job, progress)


def compare(
    *runs: Any,
    output_dir: PathLike | None = None,
    mix: Collection[str] | str = (),
    progress: Progress = no_progress,
    **plan: Any,
) -> "Comparisons":
    """Rank runs, test their differences and write the HTML report, as `bcibench compare` does.

    Args:
        runs: Results, their folders or names, or the table from `sweep`. With none, all in `output_dir`.
        output_dir: Where the report goes. By default it is the folder of the results given, or "outputs".
        mix: "target_access", "sees_test_trials" or "splits", to rank runs together that differ in these.
        plan: `metric`, `test`, `correction`, `omnibus`, `baseline`, `alternative` and `seeds`, as on the command line.
    """
    from bcibench.comparison.compare import compare_runs
    from bcibench.comparison.pairs import Plan

    given = [one for item in runs for one in (item["path"] if hasattr(item, "columns") else as_list(item))]
    names = [_run_name(one) for one in given]
    if baseline := plan.get("baseline"):
        plan["baseline"] = _run_name(baseline)
    for key in plan:
        check_choice("An argument of compare", key, vars(Plan()))
    if output_dir is None:
        output_dir = (
            Path(names[0]).parents[1] if names and Path(names[0]).parent.name == "runs" else "outputs"
        )
    facets = [mix] if isinstance(mix, str) else mix
    with as_library():
        return compare_runs(Path(output_dir).expanduser(), names, Plan(**plan), facets, progress)


def _run_name(run: Result | PathLike) -> str:
    return str(run.folder if isinstance(run, Result) else run)

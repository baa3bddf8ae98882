"""Auditing one experiment: its run, the controls, and the record of both."""

from bcibench.auditing.audit import Audit, AuditSettings, run_audit
from bcibench.auditing.audited_run import AuditedRun
from bcibench.config.build import build
from bcibench.config.compose import Job
from bcibench.config.objects import instantiate
from bcibench.core.errors import BcibenchError, warn
from bcibench.core.parallel import Workers
from bcibench.core.progress import Progress, no_progress
from bcibench.execution.jobs import run_job
from bcibench.execution.runner import Runner
from bcibench.results.folder import make_output_dir
from bcibench.tracking.entries import audit_entry
from bcibench.tracking.tracker import Tracker


def audit(job: Job, progress: Progress = no_progress) -> Audit:
    """Run the job unless it is finished, then its controls; write audit.json, and log both to MLflow."""
    config = job.config
    settings = instantiate("audit", config.get("audit") or {}, AuditSettings)
    experiment = build(config, job.objects)
    config["allow_leak"] = True  # a leak that lies in the data is for the controls to report
    make_output_dir(experiment.output_dir)
    with Tracker(experiment.output_dir, config["mlflow"]["enabled"]) as tracker:
        with Workers(config["n_jobs"]) as workers:
            runner = Runner(workers, progress)
            job = run_job(runner, job, experiment, None)
            if (result := job.result) is None:
                raise job.error or BcibenchError(job.error_message)
            if job.was_reused:
                warn("Reused a finished run with the same data, settings and code; only the controls run.")
            tracker.log_run(result)
            store, limits = runner.store(experiment), (settings.permutations, settings.budget)
            audited = AuditedRun(experiment.method, store, result.predictions, *limits, workers, progress)
            done = run_audit(audited, result, settings, config)
        tracker.log(audit_entry(done.record, done.path))
    experiment.cache.trim()
    return done

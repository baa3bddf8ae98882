"""Run one experiment and the controls that say whether its score can be trusted.

  bcibench audit dataset=motor model=csp_lda
  bcibench audit outputs/runs/RUN/config.yaml 'audit.controls=[noise,overlap]'

It takes the overrides of `run`, and audit.controls, audit.permutations and audit.budget.
A control that fails, which means that the evaluation is invalid, gives a non-zero exit.
"""

from bcibench.cli.arguments import Parser, add_config_arguments, composer_for
from bcibench.core.errors import BcibenchError, listing
from bcibench.core.text import printable


def main(arguments: list[str]) -> int:
    parser = Parser("audit", __doc__, "[CONFIG.yaml] [KEY=VALUE ...]")
    add_config_arguments(parser)
    options = parser.parse_intermixed_args(arguments)
    jobs = composer_for(options).jobs(options.overrides, sweep=True)
    if len(jobs) > 1:
        raise BcibenchError(
            f"An audit takes one run, but these settings make {len(jobs)}. "
            f"Choose one, as with: {' '.join(map(str, jobs[0].swept))}"
        )
    from bcibench.auditing.printing import print_audit
    from bcibench.experiment.audit import audit
    from bcibench.results.audits import with_verdict
    from bcibench.results.terminal import progress_bar

    with progress_bar() as progress:
        done = audit(jobs[0], progress)
    print_audit(done.result, done.record)
    print(f"Results: {printable(done.result.folder)}\nAudit:   {printable(done.file)}", flush=True)
    if failed := with_verdict(done.record, "fail"):
        raise BcibenchError(
            f"The evaluation is invalid: it fails {listing(failed)}. Do not report its score."
        )
    return 0

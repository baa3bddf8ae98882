"""Run one experiment and the controls that say whether its score can be trusted.

  bcibench audit dataset=motor model=csp_lda
  bcibench audit outputs/runs/RUN/config.yaml 'audit.controls=[noise,overlap]'

It takes the overrides of `run`, and audit.controls, audit.permutations and audit.budget.
A control that fails, which means that the evaluation is invalid, gives a non-zero exit.
"""

import bcibench
from bcibench.cli.arguments import Parser, add_config_arguments, config_options
from bcibench.core.errors import BcibenchError, listing
from bcibench.core.text import printable


def main(arguments: list[str]) -> int:
    parser = Parser("audit", __doc__, "[CONFIG.yaml] [KEY=VALUE ...]")
    add_config_arguments(parser)
    options = parser.parse_intermixed_args(arguments)
    from bcibench.auditing.printing import print_audit
    from bcibench.results.audits import with_verdict
    from bcibench.results.terminal import progress_bar

    with progress_bar() as progress:
        done = bcibench.audit(*options.overrides, **config_options(options), progress=progress)
    print_audit(done.result, done.record)
    print(f"Results: {printable(done.result.folder)}\nAudit:   {printable(done.file)}", flush=True)
    if failed := with_verdict(done.record, "fail"):
        raise BcibenchError(
            f"The evaluation is invalid: it fails {listing(failed)}. Do not report its score."
        )
    return 0

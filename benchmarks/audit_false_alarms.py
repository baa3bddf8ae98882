"""How often the audit raises an alarm on sound CSP + LDA, over 20 seeds of the simulated `motor` data.

python -m benchmarks.audit_false_alarms [OVERRIDES]
"""

import sys
import tempfile
import warnings

from bcibench.auditing.running import audit
from bcibench.config.compose import Composer
from bcibench.core.errors import BcibenchWarning
from benchmarks.measure import publish

N_SEEDS = 20
# With fewer shuffles, `permutation` would miss a weak but real effect more often.
SETTINGS = (
    "dataset=motor",
    "model=csp_lda",
    "audit.permutations=199",
    "figures=minimal",
    "mlflow.enabled=false",
)


def main() -> None:
    warnings.simplefilter("ignore", BcibenchWarning)
    composer, audits = Composer(), []
    for seed in range(N_SEEDS):
        with tempfile.TemporaryDirectory() as folder:
            (job,) = composer.jobs([*SETTINGS, *sys.argv[1:], f"seed={seed}", f"output_dir={folder}"])
            audits.append(audit(job).record["controls"])
        outcomes = (f"{name} {c['verdict']} {c.get('p_value', 1):.3f}" for name, c in audits[-1].items())
        print(f"seed {seed}: {', '.join(outcomes)}", file=sys.stderr)
    rows, alarmed = [], set()
    for name in audits[0]:
        found = {seed: of_seed[name] for seed, of_seed in enumerate(audits)}
        scores = [control["score"] for control in found.values() if control["verdict"] != "skipped"]
        alarms = {seed for seed, control in found.items() if control["verdict"] in ("warn", "fail")}
        alarmed |= alarms
        if scores:
            rows.append(
                [f"`{name}`", f"{min(scores):.3f} to {max(scores):.3f}", f"{len(alarms)} of {len(scores)}"]
            )
    rows.append(["any", "", f"{len(alarmed)} of {N_SEEDS}"])
    header = ["Control", "Score", "Seeds with an alarm"]
    if not sys.argv[1:]:
        publish("audit", header, rows)
    else:
        print("\n".join(" | ".join(row) for row in (header, *rows)))


if __name__ == "__main__":
    main()

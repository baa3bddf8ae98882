"""Where hyperCSP wins and where it does not, in simulation: python -m benchmarks.hypercsp"""

import tempfile

import bcibench
from benchmarks.measure import publish

CASES = {
    "Shared waveform (the default)": "",
    "Weakly shared, `coupling=0.3`": "dataset.coupling=0.3",
    "No shared waveform, `coupling=0`": "dataset.coupling=0",
    "Shared with a delay, `lag=0.024`": "dataset.lag=0.024",
    "Coupled against uncoupled, `problem=B`": "dataset.problem=B",
    "No private activity, `private_amplitude=0`": "dataset.private_amplitude=0",
    "No effect, `erd=0`": "dataset.erd=0",
}
METHODS = {
    "CSP, one head": "feature=csp dataset.heads=[0]",
    "CSP, both heads": "feature=csp",
    "The same at 8-13 Hz": "feature=csp preprocessing.band=[8,13]",
    "`tangent_logreg`": "feature=tangent model=logreg",
    "hyperCSP": "feature=hypercsp",
    "`with_csp`": "feature=hypercsp feature.with_csp=true",
    "`max_lag=0.048`": "feature=hypercsp feature.max_lag=0.048",
    "`published`": "feature=hypercsp feature.mode=published",
    "`released`": "feature=hypercsp feature.mode=released",
}


def accuracy(overrides: str, output_dir: str) -> str:
    words = "dataset=hyper", *["model=svm"] * ("model=" not in overrides), *overrides.split()
    result = bcibench.run(*words, "mlflow.enabled=false", "figures=minimal", output_dir=output_dir)
    return f"{result.metrics['accuracy']:.2f}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            [title, *(accuracy(f"{case} {method}", folder) for method in METHODS.values())]
            for title, case in CASES.items()
        ]
    publish("hypercsp", ["Simulation", *METHODS], rows)

"""Covariate shift against accuracy on the 12 real subjects: python -m benchmarks.covariate_shift FOLDER"""

import sys
import tempfile

from bcibench.analysis.running import analyze
from bcibench.config.compose import Composer
from benchmarks.measure import publish, real_subjects

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        settings = ["analysis=covariate_shift", "mlflow.enabled=false", f"output_dir={scratch}"]
        (job,) = Composer().jobs([*real_subjects(sys.argv[1]), *settings])
        overview = analyze(job.config).summary["overview"]
    rows = [[row["scope"], row["n_points"], f"{row['r']:.2f}", f"{row['p']:.3f}"] for row in overview]
    publish("covariate_shift", ["Subjects", "Points", "r", "p"], rows)

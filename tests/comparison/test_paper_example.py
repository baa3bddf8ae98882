"""A small copy of docs/paper.md, from its experiment file to its report."""

import sys

import bcibench
from tests.support import ROOT

SMALL = ("dataset.n_subjects=2", "dataset.n_runs=2", "dataset.trials_per_run=10", "+study.PowerNet.updates=5")


def test_the_example_ends_in_a_report_over_three_data_sets(cli, monkeypatch, no_figures, shared_cache):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr("bcibench.results.figures._draw_confusion", lambda *_, **__: None)
    folder = f"--config-dir={ROOT / 'examples' / 'paper'}"
    ran = cli("run", folder, "experiment=paper", *SMALL, "preprocessing.channels=[C3,Cz,C4]", shared_cache)
    assert (ran.code, len(cli.results())) == (0, 36), ran.err
    assert "Over 3 data sets" in ran.out
    compared = bcibench.compare(output_dir=cli.output_dir, baseline="csp_lda")
    assert set(compared.overall["method"]) == {"time_PowerNet", "Hjorth_lda", "csp_lda", "tangent_logreg"}
    assert (len(compared.ranking), set(compared.ranking["n_seeds"])) == (12, {3})
    spreads = compared.ranking.groupby("run")["sd_seeds"].max()
    assert spreads[spreads > 0].index.tolist() == ["time_PowerNet"]
    assert set(compared.overall_pairs["second"]) == {"csp_lda"}
    assert "the classifier was the neural network my_methods.PowerNet" in compared.path.read_text("utf-8")
    table = (cli.output_dir / "report_files" / "overall-scores.tex").read_text()
    assert all(name in table for name in ("PowerNet &", "Hjorth + LDA &", "noisy (simulated)", r"\textbf"))

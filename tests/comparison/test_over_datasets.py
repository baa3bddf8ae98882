"""The answer over several data sets."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import bcibench
from bcibench.comparison import score_figures
from bcibench.core.errors import BcibenchWarning
from bcibench.core.text import shortened
from bcibench.evaluation.meta_analysis import Sample, combined_tests
from tests.comparison.support import GAINS, SCORES, Page, printed


def sample(gains, source, widening=1.0):
    return Sample(
        np.atleast_2d(gains),
        np.full(len(np.atleast_2d(gains)), widening),
        [f"{source}{n}" for n in range(np.shape(gains)[-1])],
    )


def test_the_combined_test_and_effect_are_moabbs():
    moabb = pytest.importorskip("moabb.analysis.meta_analysis")
    rng = np.random.default_rng(0)
    gains = {
        "a": rng.normal(0.02, 0.04, 22),
        "b": rng.normal(-0.02, 0.04, 25),
        "c": rng.normal(0.03, 0.05, 60),
    }
    scores = pd.DataFrame(
        {"dataset": name, "subject": subject, "pipeline": pipeline, "score": 0.7 + gain * (pipeline == "new")}
        for name, of_dataset in gains.items()
        for subject, gain in enumerate(of_dataset)
        for pipeline in ("new", "old")
    )
    p, effect = moabb.find_significant_differences(moabb.compute_dataset_statistics(scores))
    samples = [sample(own, name) for name, own in gains.items()]
    (greater,), (both,) = (combined_tests(samples, alternative=side) for side in ("greater", "two-sided"))
    assert (greater.p, greater.cohens_dz) == pytest.approx((p.loc["new", "old"], effect.loc["new", "old"]))
    assert both.p == pytest.approx(2 * greater.p)


@pytest.mark.parametrize("test", ["wilcoxon", "t"])
def test_equal_methods_are_seldom_called_different_and_a_real_gain_is_found(test):
    rng = np.random.default_rng(1)
    noise = [rng.binomial(40, 0.7, (2, 1000, n)) / 40 for n in (5, 9, 12)]
    for gain, (least, most) in (0, (0.01, 0.065)), (0.08, (0.8, 1)):
        samples = [sample(first - second + gain, k) for k, (first, second) in zip("abc", noise, strict=True)]
        found = combined_tests(samples, test)
        assert least < np.mean([own.p < 0.05 for own in found]) <= most
        assert np.mean([own.interval[0] < gain < own.interval[1] for own in found]) > 0.935


def test_the_same_people_count_once_and_opposite_effects_cancel():
    gains = GAINS * [1, -1, 1, 1, 1, 1, -1, 1]
    (once,) = combined_tests([sample(gains, "a")])
    (again,) = combined_tests([sample(gains, "a"), sample(gains, "a")])
    assert (again.p, *again.interval) == pytest.approx((once.p, *once.interval))
    assert combined_tests([sample(gains, "a"), sample(gains, "b")])[0].p < once.p
    assert combined_tests([sample(gains, "a"), sample(-gains, "b")])[0].p == pytest.approx(1)
    assert combined_tests([sample(gains, "a", widening=1.5)])[0].p > once.p


@pytest.fixture
def three_datasets(add):
    """The SVM wins on two of them. Each brings a band of its own, as a data set's config may."""
    for data, side, top in ("a_1 & μ", 1, 30), ("b", 1, 31), ("c", -0.1, 32):
        for model, gain in ("lda", 0), ("svm", side), ("knn", -1):
            band = f"preprocessing.band=[8,{top}]"
            add(f"model={model}", band, scores=SCORES + gain * GAINS, dataset=data, data_digest=data)


def test_methods_get_a_mean_a_mean_rank_and_a_combined_test(cli, add, three_datasets, no_figures):
    add("model=logreg", dataset="b", data_digest="b")
    for model in "lda", "svm":
        add(f"model={model}", dataset="stray", data_digest="stray")
    add("model=svm", dataset="leaky", data_digest="leaky", leaks=["It peeks."])
    compared = bcibench.compare(output_dir=cli.output_dir, baseline="csp_lda")
    overall = compared.overall
    assert overall["method"].tolist() == ["csp_svm", "csp_lda", "csp_knn", "csp_logreg"]
    assert overall["n_datasets"].tolist() == [3, 3, 3, 1]
    assert overall["mean_rank"].tolist() == pytest.approx([4 / 3, 5 / 3, 3, np.nan], nan_ok=True)
    assert overall["score"][0] == pytest.approx(SCORES.mean() + 1.9 * GAINS.mean() / 3)
    assert overall["b (simulated)"][0] == pytest.approx((SCORES + GAINS).mean())
    assert compared.overall_pairs[["first", "second"]].values.tolist() == [
        ["csp_svm", "csp_lda"],
        ["csp_knn", "csp_lda"],
    ]
    assert (compared.overall_pairs["corrected_p"] < 0.05).tolist() == [False, True]
    out = printed(cli)
    assert "neither ranked nor tested here: csp_logreg" in out
    assert "Left out, for too few methods in common with the rest: stray" in out
    assert bcibench.compare("run0", "run1", output_dir=cli.output_dir).overall.empty


def test_a_doubt_of_a_method_follows_it_into_the_comparison(cli, add, no_figures):
    for data in "ab":
        add(dataset=data, data_digest=data, doubts=[])
        add("model=svm", dataset=data, data_digest=data, doubts=["It may have seen the test data."])
    assert printed(cli).count("csp_svm: It may have seen the test data.") == 3


def test_protocols_on_the_same_data_get_a_table_each(cli, add, no_figures):
    for evaluation in "intra_subject", "inter_subject":
        for data in "ab":
            add(f"evaluation={evaluation}", dataset=data, data_digest=data)
    assert set(bcibench.compare(output_dir=cli.output_dir).overall["set"]) == {
        "Over 2 data sets (simulated), within-subject",
        "Over 2 data sets (simulated), cross-subject",
    }


def test_the_report_opens_with_that_answer_and_its_latex_marks_the_best(cli, three_datasets, monkeypatch):
    monkeypatch.setattr("bcibench.comparison.page._MAX_SETS_DRAWN", 0)
    printed(cli)
    files = cli.output_dir / "report_files"
    text = Page(cli.output_dir / "report.html").text
    assert 0 < text.index("CSP + SVM [csp_svm] ranks first") < text.index("scores highest")
    assert (files / "overall-forest.pdf").read_bytes().startswith(b"%PDF")
    rows = [
        line for line in (files / "overall-scores.tex").read_text().splitlines() if line.startswith("CSP")
    ]
    marked = [["textbf" in cell for cell in row.split(" & ")[1:]] for row in rows]
    assert marked == [[True, True, False, True, True], [False, False, True, False, False], [False] * 5]
    assert not any(
        re.search(r"intra\\?_subject|target\\?_access", file.read_text())
        for file in files.glob("*-ranking.tex")
    )
    if shutil.which("pdflatex"):
        tables = "".join(rf"\input{{{file.name}}}\clearpage" for file in files.glob("*.tex"))
        head = r"\documentclass{article}\usepackage{booktabs,graphicx,longtable}\begin{document}"
        (files / "paper.tex").write_text(rf"{head}{tables}\end{{document}}")
        subprocess.run(
            ["pdflatex", "-halt-on-error", "paper.tex"], cwd=files, check=True, capture_output=True
        )


def test_an_interval_that_seems_to_contradict_its_test_is_explained(cli, add, no_figures):
    add(scores=SCORES[:5]), add("model=svm", scores=(SCORES + GAINS)[:5])
    assert "excludes zero because it assumes normally distributed differences" in printed(cli)


def test_a_figure_that_fails_costs_a_note_and_not_the_report(cli, add, monkeypatch):
    add()
    monkeypatch.setattr(score_figures, "draw_ranking", lambda *_, **__: 1 / 0)
    with pytest.warns(BcibenchWarning, match="Could not make .*ranking.svg"):
        assert "has a mean accuracy" in Page(bcibench.compare(output_dir=cli.output_dir).path).text


def test_long_names_keep_the_part_that_differs():
    names = [f"dataset.path=/home/lab/recordings/{end}" for end in ("first/eeg", "second/eeg")]
    found = shortened([*names, "short", "x" * 40], 24)
    assert ("first" in found[0], "second" in found[1], found[2]) == (True, True, "short")
    assert max(map(len, found)) == 24

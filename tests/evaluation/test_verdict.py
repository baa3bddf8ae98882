"""A plain run's verdict holds, whatever the design."""

from itertools import permutations

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import NearestCentroid

import bcibench
from bcibench.evaluation import chance
from bcibench.results.verdict import verdict_sentences
from bcibench.trials.design import Design
from benchmarks import null_studies
from tests.support import SMALL, summary_of

pytestmark = pytest.mark.filterwarnings("ignore::bcibench.BcibenchWarning")


@pytest.fixture
def run(tmp_path):
    def run(data, labels, *words, **inputs):
        quiet = f"output_dir={tmp_path}", "mlflow.enabled=false", "figures=minimal", "n_jobs=1"
        words = "preprocessing=none", "feature=logvar", *quiet, *words
        return bcibench.run(*words, data=data, labels=labels, sfreq=100, **inputs)

    return run


def noise(seed, labels, effect=0.0):
    trials = 10 * np.random.default_rng(seed).standard_normal((len(labels), 3, 50))
    trials[np.asarray(labels) == "b", 0] *= 1 + effect
    return trials


def test_the_moments_are_those_of_every_arrangement():
    rng = np.random.default_rng(0)
    labels, strata, gains = (
        np.array([0, 0, 1, 2, 0, 1, 1]),
        np.array([0, 0, 0, 0, 1, 1, 1]),
        rng.random((7, 3)),
    )
    design = Design(labels, 3, np.zeros(7, int), np.arange(7), strata, np.full(7, 5))
    scores = [
        gains[range(7), a + b].sum() for a in permutations(labels[:4]) for b in permutations(labels[4:])
    ]
    assert np.ravel(chance._moments(design, gains)) == pytest.approx([np.mean(scores), np.var(scores)])


@pytest.mark.parametrize(
    "design",
    [
        "Four subjects",
        "Classes 1 to 5",
        "Stretches of ten with drift, four subjects",
        "One class per recording, twelve recordings",
        "One class per person, twelve people",
    ],
)
def test_null_studies_are_seldom_above_chance(design):
    verdicts = [null_studies.is_above_chance(null_studies.DESIGNS[design], seed) for seed in range(60)]
    assert verdicts.count(True) <= 6
    assert verdicts.count(False) >= 50


def test_equal_methods_seldom_differ_between_pairs_of_people():
    errors = [
        null_studies.comparison_errs(null_studies.COMPARISONS["`pairwise`"], seed) for seed in range(60)
    ]
    assert np.sum(errors, axis=0).max() <= 5


def test_the_bound_agrees_with_the_p_value(run):
    labels = np.random.default_rng(0).permutation(list("ab" * 30))
    summaries = [run(noise(0, labels, effect), labels).summary for effect in (0, 0.04, 0.08, 0.12, 0.3)]
    for own in summaries:
        assert (
            own["above_chance"]
            == (own["p_value"] < 0.05)
            == (own["metrics"]["accuracy"] > own["chance_bound"])
        )
    assert [summaries[0]["above_chance"], summaries[-1]["above_chance"], summaries[0]["unit"]] == [
        False,
        True,
        "trial",
    ]


@pytest.mark.parametrize(("n_recordings", "verdict"), [(6, None), (12, True)])
def test_recordings_of_one_class_are_the_units(n_recordings, verdict, run):
    labels = [["ab"[number % 2]] * 10 for number in range(n_recordings)]
    summary = run([noise(seed, own, 1) for seed, own in enumerate(labels)], labels).summary
    assert (summary["metrics"]["accuracy"], summary["unit"], summary["n_units"]) == (1, "run", n_recordings)
    assert summary["above_chance"] is verdict
    assert summary["intervals"]["accuracy"][0] < 0.7
    assert ("It takes about 8" in " ".join(verdict_sentences(summary))) == (verdict is None)


def test_stretches_stay_whole_or_there_is_no_verdict(run):
    labels = np.repeat(list("ab" * 6), 10)
    whole = run(noise(0, labels, 1), labels)
    assert (
        whole.predictions.groupby(np.array(whole.predictions["trial"]) // 10)["fold"].nunique() == 1
    ).all()
    assert (whole.summary["unit"], whole.summary["above_chance"]) == ("block", True)
    parted = run(noise(0, labels, 1), labels, "guard_folds=false", "evaluation.split=shuffled").summary
    assert parted["above_chance"] is None
    assert "both sides of a fold" in " ".join(verdict_sentences(parted))


@pytest.mark.parametrize("model", ["lda", "svm", "knn", "logreg", "lvq", "ffnn", NearestCentroid()], ids=str)
def test_a_rare_class_is_found(model, run):
    labels = np.random.default_rng(0).permutation(list("a" * 300 + "b" * 30))
    balanced = run(noise(0, labels, 0.15), labels, model=model)
    assert balanced.summary["primary_metric"] == "balanced_accuracy"
    assert balanced.summary["confusion_matrix"][1][1] >= 12
    if model == "logreg":
        plain = run(noise(0, labels, 0.15), labels, "balance_classes=false", model=model)
        assert plain.metrics["accuracy"] > balanced.metrics["accuracy"]
        assert bcibench.compare(plain, balanced).ranking["path"][0] == balanced.path


def test_one_class_per_person(run):
    labels = {f"p{number}": ["ab"[number >= 6]] * 8 for number in range(18)}
    data = {name: noise(seed, own, 0.07) for seed, (name, own) in enumerate(labels.items())}
    for protocol in "intra_subject", "mixed_subjects":
        with pytest.raises(bcibench.BcibenchError, match=r"would leak.*inter_subject"):
            run(data, labels, f"evaluation={protocol}")
    assert run(data, labels, "evaluation=mixed_subjects", "allow_leak=true").summary["leaks"]
    result = run(data, labels, "evaluation=inter_subject")
    people = result.predictions.groupby("subject").agg({"label": "first", "fold": "first", "score_b": "mean"})
    assert set(people.groupby("fold")["label"].sum().map(sorted).map("".join)) == {"abb"}
    assert result.metrics["roc_auc"] == pytest.approx(roc_auc_score(people["label"], people["score_b"]))
    assert result.metrics["accuracy"] == ((people["score_b"] > 0.5) == (people["label"] == "b")).mean()
    assert (result.summary["unit"], result.summary["n_units"], result.summary["n_trials"]) == (
        "subject",
        18,
        144,
    )
    assert result.summary["chance_bound"] < 1
    other = run(data, labels, "evaluation=inter_subject", "model=svm")
    assert len(bcibench.compare(result, other).pairs) == 1


@pytest.mark.parametrize(
    ("words", "sees"),
    [
        ("evaluation=chronological alignment.reference=all", True),
        ("evaluation=chronological alignment.reference=past", False),
        ("evaluation=intra_subject alignment.reference=past", True),
        ("evaluation=inter_subject alignment.reference=first", False),
    ],
)
def test_seeing_the_test_trials_is_declared(words, sees, cli, shared_cache):
    assert (
        cli.run(*SMALL, "alignment=euclidean", *words.split(), shared_cache).summary["sees_test_trials"]
        is sees
    )


def test_runs_that_see_test_trials_are_ranked_apart_unless_mixed(cli, shared_cache):
    words = (
        *SMALL,
        "alignment=euclidean",
        "evaluation=chronological",
        "alignment.reference=all,past",
        shared_cache,
    )
    printed = cli("run", "-m", *words).out
    assert (printed.count("chronological"), printed.count("unlabelled test trials seen")) == (2, 1)
    assert len(bcibench.compare(output_dir=cli.output_dir).sets) == 2
    assert len(bcibench.compare(output_dir=cli.output_dir, mix="sees_test_trials").sets) == 1


def test_real_subjects_are_above_chance_and_past_trials_align_them(real_data, shared_cache):
    data = (
        "dataset=physionet_mi",
        f"dataset.path={real_data / 'eegmmidb'}",
        f"dataset.subjects={list(range(1, 13))}",
    )
    assert summary_of(*data, "model=csp_lda", shared_cache)["above_chance"]
    past = "model=tangent_logreg", "evaluation=chronological", "alignment=riemann", "alignment.reference=past"
    assert summary_of(*data, *past, shared_cache)["metrics"]["accuracy"] > 0.6

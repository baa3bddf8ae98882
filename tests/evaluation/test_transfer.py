from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from bcibench.core.errors import BcibenchError, BcibenchWarning
from bcibench.datasets.simulated import Simulated
from bcibench.dsp import covariance, riemann
from bcibench.features.tangent import Tangent
from bcibench.preprocessing.alignment import Alignment
from bcibench.trials.store import TrialStore
from tests.support import SMALL, experiment_of, is_at_chance, outcome_of, summary_of


def people(n_trials=12):
    """Three subjects with gains 1, 10 and 100 and mixings of their own, in two runs."""
    rng = np.random.default_rng(0)
    signals = [
        gain * rng.standard_normal((4, 4)) @ rng.standard_normal((n_trials, 4, 200)) for gain in (1, 10, 100)
    ]
    rows = [{"subject": s, "session": "1", "run": t // 6, "trial": t} for s in "abc" for t in range(n_trials)]
    return np.concatenate(signals), pd.DataFrame(rows)


@pytest.mark.parametrize(("per", "n_units"), [("subject", 3), ("run", 6)])
@pytest.mark.parametrize("mean", ["euclidean", "riemann"])
def test_each_mean_covariance_becomes_the_identity(mean, per, n_units):
    signals, table = people()
    aligned = covariance.empirical(Alignment(mean=mean, per=per).align_signals(signals, table))
    for unit in np.split(aligned, n_units):
        centre = unit.mean(axis=0) if mean == "euclidean" else riemann.mean(unit, 1e-8)
        assert np.allclose(centre, np.eye(4), atol=1e-8 if mean == "euclidean" else 0.03)


@pytest.mark.parametrize("reference", ["all", "past"])
@pytest.mark.parametrize("mean", ["euclidean", "riemann"])
def test_an_average_reference_stays_finite(mean, reference):
    signals, table = people()
    signals -= signals.mean(axis=1, keepdims=True)
    aligned = Alignment(mean=mean, reference=reference).align_signals(signals.astype(np.float32), table)
    assert np.allclose(covariance.empirical(aligned).mean(axis=0), np.eye(4) - 0.25, atol=0.1)


@pytest.mark.parametrize("mean", ["euclidean", "riemann"])
@pytest.mark.parametrize(
    ("settings", "changed", "affected"),
    [
        ({"reference": "all"}, 4, range(12)),
        ({"reference": "all", "per": "run"}, 4, range(6)),
        ({"reference": "first", "n_calibration": 3}, 4, []),
        ({"reference": "first", "n_calibration": 3}, 2, range(12)),
        ({"reference": "past"}, 4, range(5, 12)),
        ({"reference": "past", "per": "run"}, 4, [5, 6]),
    ],
)
def test_exactly_which_trials_a_reference_sees(mean, settings, changed, affected):
    signals, table = people()
    covariances, alignment = covariance.empirical(signals), Alignment(mean=mean, **settings)
    before = alignment.whiteners(covariances, table)
    covariances[changed] *= 9
    differs = ~np.isclose(alignment.whiteners(covariances, table), before).all(axis=(1, 2))
    assert list(np.flatnonzero(differs)) == list(affected)


def test_a_first_block_is_declared_and_not_scored(cli, shared_cache):
    aligned = ["alignment=euclidean", "alignment.reference=first", "feature=logvar"]
    result = cli.run("dataset=motor", *SMALL, "evaluation=inter_subject", *aligned, shared_cache)
    assert (result.summary["target_access"], result.summary["n_trials"]) == ("unlabelled", 28)
    assert result.predictions["trial"].min() == 10
    assert "leaves no trial" in cli.error("run", *SMALL, *aligned, "alignment.per=run", shared_cache)


@dataclass(kw_only=True)
class Edited(Simulated):
    """Subject 1 has its labels swapped from trial `swap_from` of each run on; `distorted` has other channel gains."""

    swap_from: int = 99
    distorted: str = ""

    def read(self, run):
        (recording,) = super().read(run)
        if run.subject == self.distorted:
            recording = replace(recording, signal=recording.signal * np.geomspace(0.1, 10, 30)[:, None])
        swapped = [replace(e, label="left" if e.label == "right" else "right") for e in recording.events]
        keep = self.swap_from if run.subject == "1" else 99
        return [replace(recording, events=(*recording.events[:keep], *swapped[keep:]))]


def scores_of_subject_1(experiment, **edits):
    predictions = outcome_of(replace(experiment, dataset=Edited(**vars(experiment.dataset), **edits)))[
        0
    ].predictions
    return predictions[predictions["subject"] == "1"].set_index("fold")["score_left"]


ONE_RUN = ("dataset=motor", "dataset.n_subjects=3", "dataset.n_runs=1")


def test_the_recipe_never_reads_the_new_persons_labels(shared_cache):
    experiment = experiment_of("experiment=new_subject", *ONE_RUN, shared_cache)
    assert scores_of_subject_1(experiment).equals(scores_of_subject_1(experiment, swap_from=0))


def test_transfer_reads_the_labels_of_the_first_k_trials_only(shared_cache):
    experiment = experiment_of(
        *ONE_RUN, "evaluation=transfer", "evaluation.n_calibration=[0,10]", shared_cache
    )
    plain = scores_of_subject_1(experiment)
    assert plain.equals(scores_of_subject_1(experiment, swap_from=10))
    early = scores_of_subject_1(experiment, swap_from=9)
    assert [plain[fold].equals(early[fold]) for fold in range(3)] == [True, False, False]


def test_the_nearest_source_is_chosen(shared_cache):
    experiment = experiment_of(
        *ONE_RUN,
        "evaluation=transfer",
        "evaluation.n_calibration=[10]",
        "evaluation.n_sources=1",
        shared_cache,
    )
    for distorted, nearest in ("2", "3"), ("3", "2"):
        dataset = Edited(**vars(experiment.dataset), distorted=distorted)
        store = TrialStore.open(dataset, experiment.preprocessing, experiment.cache)
        fold = experiment.method.for_store(store).folds(store.table)[0]
        assert set(store.table["subject"].iloc[fold.train]) == {"1", nearest}


def test_transfer_reports_a_curve_on_the_same_trials(cli, shared_cache):
    result = cli.run(
        "dataset=motor",
        *SMALL,
        "evaluation=transfer",
        "evaluation.n_calibration=[0,12]",
        "figures=all",
        shared_cache,
    )
    points = {(p["trained_on"], p["n_calibration"]): p["accuracy"] for p in result.summary["transfer"]}
    assert set(points) == {("everyone", 0), ("everyone", 12), ("own", 12)}
    assert result.summary["metrics"]["accuracy"] == points["everyone", 12]
    assert result.predictions.groupby(["trained_on", "n_calibration"])["trial"].min().tolist() == [12] * 3
    assert (result.folder / "transfer.png").exists()


def test_mirroring_keeps_what_changes_sign_between_the_hemispheres():
    X, y = np.random.default_rng(0).standard_normal((6, 3, 200)), ["left", "right"] * 3
    tangent = Tangent(reference="identity", mirror=True, channels=["C3", "Cz", "C4"]).fit(X, y)
    assert np.allclose(tangent.transform(X), -tangent.transform(X[:, ::-1]))
    assert tangent.transform(X).shape == (6, 2)
    with pytest.warns(BcibenchWarning, match="left and right"):
        assert tangent.fit_transform(X, ["fists", "feet"] * 3).shape == (6, 6)


def test_bands_and_periods_get_covariances_of_their_own():
    time = np.arange(300) / 100
    X = (np.sin(2 * np.pi * 8 * time) * (time < 1) + 2 * np.sin(2 * np.pi * 30 * time) * (time >= 1))[
        None, None
    ]
    tangent = Tangent(split_hz=[16], split_seconds=[1], sfreq=100, tmin=0)
    assert tangent.extract(X).ravel() == pytest.approx([0.5, 0, 0, 2], abs=0.05)
    with pytest.raises(BcibenchError, match="inside the trial"):
        tangent.set_params(split_seconds=[5]).extract(X)


def test_the_recipe_is_at_chance_on_noise(shared_cache):
    assert is_at_chance(
        summary_of("experiment=new_subject", "dataset=noise", "dataset.n_runs=3", shared_cache)
    )

"""One outcome per person from hours of EEG: the montage, the typical minute, the features and the network."""

from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_curve

from bcibench.core.errors import BcibenchError, BcibenchWarning
from bcibench.core.recording import Event, Recording
from bcibench.decoders.training import fit_decoder
from bcibench.evaluation.metrics import tpr_at_fpr
from bcibench.evaluation.pipeline import Pipeline
from bcibench.features.window_statistics import WindowStatistics
from bcibench.models.networks.bilstm import BiLSTM
from bcibench.preprocessing.epochs import cut_trials
from bcibench.preprocessing.settings import Preprocessing
from bcibench.preprocessing.typical_minute import occupied_band
from benchmarks.simulated_people import write_people
from tests.support import SMALL, experiment_of, outcome_of, summary_of, write_raw

COMA = "experiment=coma", "model.n_hours=4", "preprocessing.bipolar=[F3-C3,Cz-Pz,F4-C4]"
UNFILTERED = Preprocessing(band=None, epoch=(0, 5))


def block(signal, sfreq=20):
    return Recording(
        "it", signal, sfreq, ("F3", "C3", "P3"), (Event(0, "good", signal.shape[1] / sfreq),), blocks=True
    )


def test_bipolar_channels_are_differences():
    signal = np.random.default_rng(0).normal(size=(3, 100))
    settings = replace(UNFILTERED, bipolar=["F3-C3", "p3-c3", "F3-P3"])
    trials = cut_trials([block(signal)], settings)
    np.testing.assert_allclose(trials.data[0, 0], signal[[0, 2, 0]] - signal[[1, 1, 2]], atol=1e-6)
    assert cut_trials([block(signal)], replace(settings, drop_channels=["C3"])).channels == ("F3-P3",)
    with pytest.raises(BcibenchError, match=r"no channel 'Cz'.*preprocessing\.bipolar"):
        cut_trials([block(signal)], replace(settings, bipolar=["F3-Cz"]))
    for wrong in "F3-C3", ["F3"], ["F3-F3"], []:
        with pytest.raises(BcibenchError, match="must list pairs"):
            replace(settings, bipolar=wrong)


def test_a_bipolar_decoder_streams_what_it_predicts(shared_cache):
    words = "dataset=motor", *SMALL, "feature=logvar", "preprocessing.bipolar=[C3-Cz,C4-Cz]", shared_cache
    experiment = experiment_of(*words, "preprocessing.causal=true", "preprocessing.epoch=[0,2]")
    decoder = fit_decoder(experiment)
    (recording,) = experiment.dataset.read(experiment.dataset.runs()[0])
    cued = decoder.predict_recordings([[replace(recording, events=(Event(4.0, "left"),))]])
    live = decoder.replay_recordings([recording], step=2).set_index("time")
    assert decoder.channels == ["C3-Cz", "C4-Cz"]
    assert live["score_left"][6.0] == pytest.approx(cued["score_left"][0], abs=1e-4)


def test_the_occupied_band_of_two_sines_lies_between_them():
    times = np.arange(6000) / 100
    signal = 2 * np.sin(2 * np.pi * 5 * times) + np.sin(2 * np.pi * 12 * times)
    np.testing.assert_allclose(occupied_band(signal[None], 100), [[7, 0.99 * 2.5]])


def test_each_hour_keeps_the_undamaged_minute_nearest_its_mean():
    gains = np.r_[np.resize([1.0, 3.0], 120), 1, 1, 1][:, None]  # a power of 1 or 9 in each minute
    gains[[17, 64, 100], 0] = 5**0.5, 5**0.5, 2
    signal = (gains * np.random.default_rng(0).normal(size=(3, 123, 1200))).reshape(3, -1)
    signal[1, 64 * 1200 + 9] = signal[1, 120 * 1200 :] = np.nan
    trials = cut_trials([block(signal)], replace(UNFILTERED, reference=None, typical_minute=True))
    assert [row["hour"] for row in trials.rows] == [0] * 12 + [1] * 12
    for windows, minute in zip(np.split(trials.data[:, 0], 2), (17, 100), strict=True):
        np.testing.assert_allclose(np.hstack(windows), signal[:, minute * 1200 :][:, :1200], atol=1e-5)


def test_a_sines_statistics_are_the_known_ones():
    sines = 3 * np.sin(2 * np.pi * np.outer([2.2, 6.2, 10.2, 20.2], np.arange(50_000) / 10_000))
    found = WindowStatistics(mode="published", sfreq=10_000).fit_transform(sines[None]).reshape(4, 7)
    np.testing.assert_allclose(found[:, :3], [[1.975 * 3, 0, 1.5]] * 4, atol=0.005)
    np.testing.assert_allclose(found[:, 3:], 4.5 * np.eye(4), atol=1e-6)
    sines[0] = 0
    assert np.isfinite(WindowStatistics(sfreq=10_000).fit_transform(sines[None])).all()


def windows(hours_of, n_features=2, per_hour=2):
    """Each feature is the window's number, from 1."""
    places = [
        (person, str(hour)) for person, hours in hours_of.items() for hour in np.repeat(hours, per_hour)
    ]
    rows = pd.DataFrame(places, columns=["subject", "session"]).assign(hour=0)
    return BiLSTM.table_of(np.tile(np.arange(1.0, len(rows) + 1)[:, None], n_features), rows)


def test_the_published_network_has_the_published_input_and_size():
    table = windows({"a": [1, 3, 73], "b": [72]}, n_features=84, per_hour=12)
    table["covariate_age"] = table["subject"].map({"a": 80, "b": 40})
    model = BiLSTM(mode="published", n_hours=72, max_epochs=1).fit(table, table["subject"])
    assert sum(weights.size for weights in model.weights_.values()) == 426_626
    a, b = model._sequences(table)
    assert a.shape == (85, 864)
    np.testing.assert_array_equal(a[0], np.r_[1:13, np.zeros(12), 13:25, np.zeros(828)])
    np.testing.assert_array_equal(b[83], np.r_[np.zeros(852), 37:49])
    assert (a[84, 0], a[84].sum(), b[84].sum()) == (1, 1, 0)


def test_a_covariate_alone_is_learned_and_a_missing_one_is_no_fault():
    table = windows({person: [1, 2] for person in range(60)})
    table[[0, 1]] = np.random.default_rng(0).normal(size=(240, 2))
    y = table["subject"] % 2
    table["covariate_age"] = (50 + 20 * y).where(table["subject"] != 3)
    model = BiLSTM(training="one_cycle", random_state=0).fit(table[:160], y[:160])
    assert model.score(table[160:], y[160:]) > 0.85


def test_what_the_network_cannot_read_is_named():
    table, model = windows({"a": [1, 2], "b": [1, 2]}), BiLSTM(max_epochs=1)
    with pytest.raises(BcibenchError, match="subject a, b has several"):
        model.fit(table, table["session"])
    with pytest.raises(BcibenchError, match="found day1"):
        model.fit(table.assign(session="day1"), table["subject"])
    with pytest.warns(BcibenchWarning, match="fall in one hour"):
        model.fit(table.assign(session="1", run=table["session"]), table["subject"])
    with pytest.warns(BcibenchWarning, match="Subject c has no window in hours 1 to 1"):
        model.predict(windows({"c": [5]}))


@pytest.mark.parametrize("n_negatives", [7, 20, 21, 100])
def test_the_true_positive_rate_is_read_off_the_roc_curve(n_negatives):
    is_positive = np.arange(n_negatives + 50) >= n_negatives
    scores = (np.random.default_rng(0).normal(size=len(is_positive)) + is_positive).round(1)
    fpr, tpr, _ = roc_curve(is_positive, scores, drop_intermediate=False)
    assert tpr_at_fpr(is_positive, scores) == tpr[fpr < 0.05].max()


@pytest.fixture(scope="module")
def people(tmp_path_factory, shared_cache):
    return *write_people(tmp_path_factory.mktemp("people"), 30, 4), shared_cache


def tpr_of_people(summary):
    people = pd.DataFrame(summary["subjects"]).T
    return tpr_at_fpr((people["label"] == "poor").to_numpy(), people["score_poor"].to_numpy(float))


def test_a_trend_over_the_hours_is_learned_and_lost_when_they_are_shuffled(people, cli, tmp_path):
    summary = cli.run(*COMA, *people, "evaluation.n_folds=3").summary
    assert (summary["above_chance"], summary["unit"], summary["leaks"]) == (True, "subject", [])
    assert summary["metrics"]["accuracy"] > 0.7
    assert summary["other_metrics"]["tpr_at_5_fpr"] == tpr_of_people(summary)
    shuffled = write_people(tmp_path, 30, 4, shuffled=True)
    assert summary_of(*COMA, *shuffled, people[-1], "evaluation.n_folds=3")["above_chance"] is False


def test_a_classical_model_reads_the_windows_and_is_saved_as_a_decoder(people, tmp_path):
    experiment = experiment_of(*COMA[::2], "model=logreg", *people, "dataset.subjects=[1,2]")
    assert experiment.config["feature"]["name"] == "statistics"
    (recording,) = experiment.dataset.load(experiment.dataset.runs()[0])
    file = write_raw(replace(recording, events=()), tmp_path / "new_raw.fif")
    decoder = fit_decoder(experiment)
    stored = decoder.predict_recordings([[recording]])
    assert decoder.predict(file, unit="V")["score_poor"].tolist() == pytest.approx(
        stored["score_poor"], abs=1e-4
    )
    with pytest.raises(BcibenchError, match="This model needs a person's hours"):
        fit_decoder(experiment_of(*COMA, *people))


@pytest.mark.parametrize("mode", ["sound", "published"])
def test_nothing_fitted_depends_on_the_tested_person(mode, tmp_path, shared_cache, monkeypatch):
    fits, scores, real = [], [], Pipeline.scores
    monkeypatch.setattr(
        Pipeline, "scores", lambda self, *a: fits.append(joblib.hash(self.model_)) or real(self, *a)
    )
    words = (
        *COMA,
        *write_people(tmp_path, 6, 2),
        "dataset.covariates=[age,sex]",
        f"feature.mode={mode}",
        shared_cache,
    )
    experiment = experiment_of(
        *words, "evaluation=holdout", "evaluation.test_subjects=[6]", "model.max_epochs=2"
    )
    assert experiment.method.pipeline.model.mode == mode
    table = pd.read_csv(tmp_path / "participants.tsv", sep="\t", index_col=0)
    for column, value in ("outcome", "poor"), ("outcome", "good"), ("age", 500):
        table.loc[6, column] = value
        table.to_csv(tmp_path / "participants.tsv", sep="\t")
        for file in tmp_path.glob("6_*.npy") if column == "age" else ():
            np.save(file, 3 * np.load(file))
        scores.append(outcome_of(experiment)[0].predictions["score_poor"][0])
    assert fits == fits[:1] * 3
    assert scores[0] == scores[1] != scores[2]


@pytest.mark.parametrize(
    ("column", "message"), [("Outcome", "the class itself"), ("agee", "Did you mean 'age'")]
)
def test_a_wrong_covariate_is_refused(column, message, people):
    with pytest.raises(BcibenchError, match=message):
        experiment_of(*COMA, *people, f"dataset.covariates=[{column}]").dataset.runs()

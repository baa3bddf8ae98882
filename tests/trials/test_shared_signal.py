"""Copies are found by their signal, and nothing else is taken for one."""

import mne
import numpy as np
import pytest

import bcibench
from bcibench.datasets.simulated import Simulated
from bcibench.evaluation.loop import evaluate
from bcibench.trials.store import TrialStore
from bcibench.trials.study import Study
from tests.support import experiment_of, write_raw

pytestmark = pytest.mark.filterwarnings("ignore::bcibench.BcibenchWarning")
QUIET = "mlflow.enabled=false", "figures=minimal", "n_jobs=1"


def study_of(*overrides):
    experiment = experiment_of(*overrides)
    return Study.of(TrialStore.open(experiment.dataset, experiment.preprocessing, experiment.cache))


@pytest.fixture
def folder(tmp_path):
    dataset = Simulated(group_size=1, n_subjects=2, n_runs=2, trials_per_run=10)
    (tmp_path / "study").mkdir()
    for run in dataset.runs():
        write_raw(dataset.read(run)[0], tmp_path / "study" / f"S{run.subject}R{run.run}_raw.fif")
    return tmp_path / "study"


@pytest.mark.parametrize("change", ["exported", "cropped", "rescaled and cropped", "other cues", "rounded"])
def test_a_copy_across_a_fold_is_refused_with_both_names(change, folder, cli):
    raw = mne.io.read_raw(folder / "S1R1_raw.fif", preload=True, verbose="error")
    if "cropped" in change:
        raw.crop(12.308, 49)
    if "rescaled" in change:
        raw.apply_function(lambda signal: 3.7 * signal)
    if change == "other cues":
        raw.annotations.onset -= 0.7
    if change == "rounded":
        raw.apply_function(lambda signal: signal.round(6))
    copy = folder / ("S2R3_raw.edf" if change == "exported" else "S2R3_raw.fif")
    raw.export(copy, verbose="error") if change == "exported" else raw.save(copy, verbose="error")
    data = "dataset=files", f"dataset.path={folder}", "dataset.pattern=S{subject}R{run}_raw.*"
    message = cli.error("run", *data, "evaluation=inter_subject")
    assert "S1R1_raw.fif" in message
    assert copy.name in message
    if change == "exported":
        assert copy.name in cli.run(*data, "evaluation=inter_subject", "allow_leak=true").summary["leaks"][0]
        assert "would leak" in cli.error("run", *data, "evaluation=inter_subject")
        within = cli.run(*data).summary
        assert (within["leaks"], copy.name in within["doubts"][0]) == ([], True)


def test_repeated_epochs_of_one_array_are_a_leak(tmp_path):
    X, y = np.random.default_rng(0).normal(size=(20, 2, 40)), np.arange(40) % 2
    with pytest.raises(bcibench.BcibenchError, match="hold the same signal"):
        bcibench.run(
            "preprocessing=none", *QUIET, data=np.vstack([X, X]), labels=y, sfreq=100, output_dir=tmp_path
        )


@pytest.mark.parametrize("waveform", ["sine", "evoked", "dropout"])
def test_a_waveform_that_trials_share_is_no_copy(waveform, tmp_path):
    rng, times = np.random.default_rng(0), np.arange(200) / 100
    X, y = rng.normal(size=(40, 4, 200)), rng.permutation(40) % 2
    if waveform == "sine":
        X += 100 * np.sin(2 * np.pi * (10 + 3 * y[:, None, None]) * times)
    elif waveform == "evoked":
        X += 30 * rng.normal(size=(2, 4, 200))[y]
    else:
        X[[3, 30]] += 1000 * rng.normal(size=200)
    result = bcibench.run("preprocessing=none", *QUIET, data=X, labels=y, sfreq=100, output_dir=tmp_path)
    assert not [doubt for doubt in result.summary["doubts"] if "same signal" in doubt]


def test_the_real_copy_is_the_only_one(real_data, shared_cache):
    study = study_of(
        "dataset=files",
        f"dataset.path={real_data / 'ssvep-exo'}",
        "dataset.pattern=subject{subject}/*_raw.fif",
        "dataset.events={1:rest,2:13,3:21,4:17}",
        "paradigm=ssvep",
        shared_cache,
    )
    assert len(study.copies) >= 30
    assert {tuple(study.trials["subject"].iloc[pair]) for pair in study.copies} == {("03", "07")}


def test_training_trials_that_overlap_tested_ones_are_left_out(shared_cache):
    words = (
        "dataset=motor",
        "dataset.n_subjects=1",
        "dataset.n_runs=1",
        "preprocessing.epoch=[-3,4]",
        shared_cache,
    )
    for guard, nearest in (True, 2), (False, 1):
        experiment = experiment_of(*words, f"guard_folds={guard}")
        store = TrialStore.open(experiment.dataset, experiment.preprocessing, experiment.cache)
        done = evaluate(experiment.method, store)
        assert {np.abs(fold.train[:, None] - fold.test).min() for fold in done.folds} == {nearest}
        assert (done.leaks, bool(done.independence.doubts)) == ([], not guard)


def test_made_up_onsets_of_stored_epochs_cost_no_trial(tmp_path):
    events = np.c_[np.arange(20) * 10, np.zeros(20, int), np.arange(20) % 2 + 1]
    signals = 1e-5 * np.random.default_rng(0).normal(size=(20, 2, 100))
    epochs = mne.EpochsArray(signals, mne.create_info(2, 100, "eeg"), events, verbose=False)
    words = "preprocessing=none", "evaluation.split=shuffled", *QUIET, f"output_dir={tmp_path}"
    guarded, plain = (bcibench.run(*words, data=epochs, guard_folds=guard) for guard in (True, False))
    assert guarded.predictions.equals(plain.predictions)

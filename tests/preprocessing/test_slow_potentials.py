"""The default filter of paradigm=erp keeps what it is meant to find."""

import mne
import numpy as np
import pytest

import bcibench
from tests.support import summary_of

pytestmark = pytest.mark.filterwarnings("ignore::bcibench.BcibenchWarning")
LABELS = np.random.default_rng(0).permutation(list("ab" * 40))


@pytest.fixture
def run(tmp_path):
    def run(data, *words, **inputs):
        quiet = f"output_dir={tmp_path}", "mlflow.enabled=false", "figures=minimal", "n_jobs=1"
        return bcibench.run("paradigm=erp", "model=waveform_lda", *quiet, *words, data=data, **inputs).summary

    return run


@pytest.mark.parametrize(
    ("offset", "response", "baseline"),
    [(0, np.ones(50), None), (3000, np.linspace(0, 3, 50), [0, 0.5])],
    ids=["a lasting level", "a ramp on large offsets"],
)
def test_stored_epochs_of_one_channel_keep_their_slow_potential(offset, response, baseline, run):
    rng = np.random.default_rng(1)
    trials = 10 * rng.normal(size=(80, 1, 50)) + offset * rng.normal(size=(80, 1, 1))
    trials[LABELS == "b"] += 8 * response
    summary = run(trials, "dataset.unit=uV", labels=LABELS, sfreq=100)
    assert summary["metrics"]["accuracy"] > 0.9
    assert (summary["signal"]["band"], summary["signal"]["baseline"]) == ([None, 20], baseline)


@pytest.mark.parametrize(
    ("tmin", "epoch", "baseline"), [(-0.3, [0, 0.8], [-0.2, 0]), (-1.19, [-1.19, 0.01], None)]
)
def test_stored_epochs_are_set_against_the_time_before_the_cue_unless_they_end_at_it(
    tmin, epoch, baseline, run
):
    trials = 1e-5 * np.random.default_rng(1).normal(size=(80, 1, 120))
    epochs = mne.EpochsArray(trials, mne.create_info(["Cz"], 100, "eeg"), tmin=tmin, verbose="error")
    signal = run(epochs, labels=LABELS)["signal"]
    assert (signal["epoch"], signal["baseline"]) == (pytest.approx(epoch), baseline)


def test_a_long_epoch_of_a_continuous_recording_gets_a_lower_edge_unless_the_band_is_typed(run):
    signal = 10 * np.random.default_rng(1).normal(size=(1, 82 * 400)) + 3000
    onsets = 4 + 4 * np.arange(80)
    for onset in onsets[LABELS == "b"]:
        signal[0, 100 * onset : 100 * onset + 300] += 8 * np.hanning(300)
    raw = mne.io.RawArray(1e-6 * signal, mne.create_info(["Cz"], 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(onsets, 0, LABELS))
    fitted, typed = (
        run(raw, "preprocessing.epoch=[0,3]", *own) for own in ([], ["preprocessing.band=[1,20]"])
    )
    assert fitted["metrics"]["accuracy"] > 0.9 > 0.7 > typed["metrics"]["accuracy"]
    assert run(raw)["signal"]["band"] == [1, 20]


def test_a_real_readiness_potential_is_found(real_data, shared_cache):
    study = "dataset=files dataset.sfreq=100 dataset.variable=x_train dataset.marker_column=y_train"
    words = *study.split(), f"dataset.path={real_data / 'studies' / 'bci2-iv-tapping'}", shared_cache
    assert summary_of(*words, "paradigm=erp", "model=auto")["metrics"]["accuracy"] > 0.78

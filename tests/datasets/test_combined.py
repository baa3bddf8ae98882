from dataclasses import replace

import pytest
from scipy.signal import resample_poly

from bcibench.datasets.simulated import Simulated
from tests.support import write_raw

SMALL = "n_subjects: 2\nn_runs: 2\ntrials_per_run: 12\nprivate_amplitude: 0\nerd: 0.6\n"


@pytest.fixture
def labs(tmp_path):
    """Words for two studies whose people have the same numbers: one simulated, one in files of other channels."""

    (tmp_path / "dataset").mkdir()
    (tmp_path / "dataset" / "first.yaml").write_text(f"defaults: [motor, _self_]\nname: first\n{SMALL}")
    (tmp_path / "dataset" / "second.yaml").write_text(
        f"defaults: [files, _self_]\nname: second\npath: {tmp_path}\npattern: 'S{{subject}}R{{run}}_raw.fif'\n"
    )
    source = Simulated(
        group_size=1, n_subjects=2, n_runs=2, trials_per_run=12, private_amplitude=0, erd=0.6, seed=7
    )
    for run in source.runs():
        (whole,) = source.read(run)
        names = ("C4", "Cz", "C3", "CP1", "CP2")
        signal = resample_poly(whole.signal[[whole.channels.index(name) for name in names]], 1, 2, axis=1)
        events = (*whole.events, replace(whole.events[0], onset=0.5, label="feet"))
        part = replace(whole, signal=signal, sfreq=125, channels=names, events=events)
        write_raw(part, tmp_path / f"S{run.subject}R{run.run}_raw.fif")
    return "--config-dir", tmp_path, "dataset=combined", "dataset.members=[first,second]"


def test_each_member_is_tested_by_subject_on_what_all_have_in_common(cli, labs):
    printed = cli("run", *labs, "evaluation=inter_dataset", "model=tangent_logreg", "alignment=riemann")
    (result,) = cli.results()
    summary = result.summary
    assert list(summary["subjects"]) == ["first/1", "first/2", "second/1", "second/2"]
    assert [fold["subjects"] for fold in result.folds] == [["first/1", "first/2"], ["second/1", "second/2"]]
    assert (summary["classes"], summary["signal"]["sfreq"]) == (["left", "right"], 125)
    assert sorted(summary["signal"]["channels"]) == ["C3", "C4", "CP1", "CP2", "Cz"]
    assert (summary["target_access"], summary["simulated"], summary["above_chance"]) == (
        "unlabelled",
        True,
        True,
    )
    assert "of a class that another member lacks" in printed.err
    again = cli.run(result.folder / "config.yaml", "rerun=true")  # without the members' own files
    assert again.predictions.equals(result.predictions)


def test_a_members_keys_can_be_typed(cli, labs):
    result = cli.run(*labs, "dataset.members.first.subjects=[2]", "evaluation=inter_subject")
    assert list(result.summary["subjects"]) == ["first/2", "second/1", "second/2"]


def test_one_person_in_two_members_is_a_leak(cli, labs, tmp_path):
    (tmp_path / "dataset" / "copy.yaml").write_text("defaults: [second, _self_]\nname: copy\n")
    error = cli.error("run", *labs[:3], "dataset.members=[second,copy]", "evaluation=inter_dataset")
    assert "hold the same signal" in error


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("dataset=combined dataset.members=[motor]", "two or more"),
        ("dataset=combined dataset.members=[motor,motor]", "twice"),
        ("dataset=combined dataset.members=[motor,nosie]", "Did you mean 'noise'"),
        ("dataset=combined dataset.members=[motor,erp]", "too few classes in common"),
        ("dataset=motor dataset.n_subjects=2 dataset.n_runs=1 evaluation=inter_dataset", "dataset=combined"),
    ],
)
def test_a_mistake_is_named(cli, words, message):
    assert message in cli.error("run", *words.split())

"""A user's folder, from `bcibench inspect` to a score."""

import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest

from bcibench.cli.main import main
from bcibench.core.errors import BcibenchError
from bcibench.datasets.files import Files
from bcibench.datasets.pattern import compile_pattern
from bcibench.inspection.pattern_guess import guess_pattern
from bcibench.preprocessing.epochs import cut_trials
from bcibench.preprocessing.settings import Preprocessing
from bcibench.readers.formats import is_recording

CHANNELS = ["C3", "Cz", "C4", "Pz"]
LABELS = ["left", "right"] * 6


def table(sfreq=100, labels=LABELS, seed=0, start=0.0):
    """A trial every 4 s, in which the class triples the noise on one side."""
    n_times = 4 * sfreq
    signal = np.random.default_rng(seed).normal(0, 10, (len(labels) * n_times, 4))
    marker = [""] * len(signal)
    for i, label in enumerate(labels):
        signal[i * n_times : (i + 1) * n_times, 0 if label == "left" else 2] *= 3
        marker[i * n_times] = label
    frame = pd.DataFrame(signal.round(2), columns=CHANNELS)
    return frame.assign(time=start + np.arange(len(signal)) / sfreq, marker=marker)


@pytest.fixture(autouse=True)
def own_working_folder(tmp_path, monkeypatch):
    """`inspect` writes its manifest below it."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "mes données (2)").mkdir()
    return folder


@pytest.fixture
def run(tmp_path):
    """Runs the command and returns its summary and predictions."""
    numbers = iter(range(100))

    def run(*arguments):
        output = tmp_path / f"out{next(numbers)}"
        quick = ["n_jobs=1", "mlflow.enabled=false", "figures=minimal", f"output_dir={output}"]
        assert main(["run", *map(str, arguments), *quick]) == 0
        (result,) = (output / "runs").iterdir()
        return json.loads((result / "summary.json").read_text()), pd.read_parquet(
            result / "predictions.parquet"
        )

    return run


def files(folder, pattern):
    return "dataset=files", f"dataset.path={folder}", f"dataset.pattern={pattern}"


def refusal(capsys, tmp_path, *arguments):
    assert main(["run", *arguments, "n_jobs=1", "mlflow.enabled=false", f"output_dir={tmp_path}/out"]) == 1
    return capsys.readouterr().err.splitlines()[-1]


def inspect(capsys, *arguments):
    assert main(["inspect", *map(str, arguments)]) == 0
    return capsys.readouterr().out


def commands(printed):
    return [shlex.split(line)[2:] for line in printed.splitlines() if line.startswith("  bcibench run")]


@pytest.mark.parametrize(
    ("pattern", "name", "expected"),
    [
        ("S{subject}R{run}.csv", "SaraR04.CSV", {"subject": "ara", "run": "04"}),
        ("{subject}_{label}.edf", "p1_left_hand.edf", {"subject": "p1", "label": "left_hand"}),
        ("{subject}{label}.edf", "S01left.edf", {"subject": "S01", "label": "left"}),
        ("{label}{run}.edf", "left12.edf", {"label": "left", "run": "12"}),
        ("S{subject}*.edf", "S012R04.edf", {"subject": "012"}),
        ("*{run}.edf", "take_12.edf", {"run": "12"}),
        ("{subject}/**/{subject}_[a].edf", "Zoé/x/y/Zoé_[a].edf", {"subject": "Zoé"}),
        ("{subject}/{subject}.edf", "a/b.edf", None),
        ("*.edf", "a/b.edf", None),
    ],
)
def test_patterns(pattern, name, expected):
    found = compile_pattern(pattern).fullmatch(name)
    assert (found and found.groupdict()) == expected


@pytest.mark.parametrize(
    ("names", "labelled", "expected"),
    [
        ("S01/S01R04.edf S01/S01R08.edf S02/S02R04.edf", True, "S{subject}/S{subject}R{run}.edf"),
        ("S007R04.csv S007R08.csv", True, "S{subject}R{run}.csv"),
        ("ann_rest.csv ann_task.csv bob_rest.csv", False, "{subject}_{label}.csv"),
        ("rest/p1.csv task/p1.csv rest/p2.csv", False, "{label}/p{subject}.csv"),
        ("pair1_head1.edf pair1_head2.edf pair2_head1.edf", True, "pair{subject}_head{head}.edf"),
        ("ann_s1.csv bob_s1.csv", True, "{subject}_s1.csv"),
        ("P300/subject1/a.csv P300/subject1/b.csv", True, "P300/subject{subject}/{run}.csv"),
        ("a_2024-01-02.csv a_2024-01-03.csv", True, "a_*.csv"),
        ("B0101T.mat B0102E.mat B0301T.mat B0302E.mat", True, "B{subject:2}{session:2}*.mat"),
        ("s1/rec-[2012.07.06-19.02.16].fif s2/rec-[2012.07.19-17.36.23].fif", True, "s{subject}/rec-[*].fif"),
        ("P1_rest.edf P1_mental_math.edf P2_rest.edf", False, "P{subject}_{label}.edf"),
        ("rest_P1.edf mental_math_P1.edf rest_P2.edf", False, "{label}_P{subject}.edf"),
        ("ADHD/v10p.mat ADHD/v12p.mat Control/v41p.mat Control/v107.mat", False, "{label}/{subject}.mat"),
        ("relaxed_ann.csv focused_ann.csv relaxed_bob.csv", False, "{label}_{subject}.csv"),
        ("S1_pre.vhdr S1_post.vhdr S2_pre.vhdr", True, "S{subject}_{session}.vhdr"),
        ("ann/pre/a.edf ann/post/a.edf bob/pre/a.edf", True, "{subject}/{session}/a.edf"),
        ("P1_day1_run1.edf P1_day2_run1.edf P2_day1_run2.edf", True, "P{subject}_day{session}_run{run}.edf"),
    ],
)
def test_guessed_patterns(names, labelled, expected):
    assert guess_pattern(names.split(), labelled) == expected


def test_runs_are_in_natural_order_with_their_side_files(folder):
    for name in ["p10_r1.csv", "p2_r10.csv", "p2_r9.csv", "p2_r9_events.csv", "._p2_r9.csv", "README.txt"]:
        (folder / name).touch()
    runs = Files(path=str(folder), pattern="p{subject}_r{run}.csv").runs()
    assert [(r.subject, r.run, len(r.files)) for r in runs] == [("2", "9", 2), ("2", "10", 1), ("10", "1", 1)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pattern": "{subjekt}.csv"}, "Did you mean 'subject'"),
        ({"pattern": "{subject}.edf"}, r"Recordings there: a_1\.csv"),
        ({"pattern": "{subject}_{head}.csv"}, r"b_1\.csv has 0 partner"),
        ({"pattern": "{subject}_{label}.csv", "events": {3: "x"}}, "'3', which no file holds. Found: 1, 2"),
    ],
)
def test_a_pattern_that_does_not_fit_says_what_is_there(folder, settings, message):
    for name in ["a_1.csv", "a_2.csv", "b_1.csv"]:
        (folder / name).touch()
    with pytest.raises(BcibenchError, match=message):
        Files(path=str(folder), **settings).runs()


def test_the_printed_command_and_the_written_manifest_agree(folder, run, capsys):
    for subject in (1, 2):
        table(labels=["left", "Right hand"] * 6, seed=subject).to_csv(folder / f"sujet é{subject}.csv")
    printed = inspect(capsys, folder)
    (command,) = commands(printed)
    manifest = printed.split("has a row in ")[1].splitlines()[0]
    by_manifest = [f"dataset.manifest={manifest}" if "pattern" in word else word for word in command]
    (summary, first), (_, second) = run(*command), run(*by_manifest)
    assert (summary["n_subjects"], summary["n_trials"], summary["classes"]) == (2, 24, ["left", "right hand"])
    assert summary["metrics"]["accuracy"] > 0.9
    pd.testing.assert_frame_equal(first, second)


def test_labels_in_the_path_give_windows_that_stay_in_one_fold(folder, run, capsys):
    for i, label in enumerate(LABELS[:10]):
        table(labels=[label] * 3, seed=i).drop(columns="marker").to_csv(folder / f"p1_{label}_run{i}.csv")
    summary, predictions = run(*commands(inspect(capsys, folder))[0])
    assert (summary["n_trials"], len(predictions)) == (10, 40)
    assert (predictions.groupby("run")["fold"].nunique() == 1).all()


def test_inspect_reports_faults_and_what_must_be_filled_in(folder, capsys):
    frame = table().assign(Cz=5.0, C4=lambda f: f.C4.clip(-20, 20), label=lambda f: f.marker.shift(50))
    frame.drop(index=range(900, 1100)).to_csv(folder / "a.csv", index=False)
    printed = inspect(capsys, folder / "a.csv")
    for fact in [
        "100 Hz",
        "46.0 s",
        "C3, Cz, C4, Pz",
        "left (6)",
        "Flat in a.csv: Cz",
        "Railed in a.csv: C4",
        "2.00 s",
    ]:
        assert fact in printed
    assert "dataset.marker_column=???" in printed
    assert "???" not in inspect(capsys, folder / "a.csv", "dataset.marker_column=label")


def test_inspect_opens_a_table_without_a_rate_and_passes_over_a_broken_file(folder, capsys):
    table().drop(columns="time").to_csv(folder / "a.csv")
    (folder / "b.edf").touch()
    printed = inspect(capsys, folder)
    assert "dataset.sfreq=???" in printed and "empty: b.edf" in printed
    assert "right (6)" in inspect(capsys, folder, "--details")
    assert main(["inspect", str(folder / "b.edf")]) == 1
    assert capsys.readouterr().err.count("\n") == 1


def test_inspect_counts_spellings_together_on_an_ascii_terminal(folder, monkeypatch):
    table(labels=["Zoé", "ZOÉ ", "Zoé", "right"]).to_csv(folder / "a.csv")
    monkeypatch.setattr("sys.stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True))
    assert main(["inspect", str(folder / "a.csv")]) == 0
    assert rb"Zo\xe9 (3), right (1)" in terminal.buffer.getvalue()


def test_two_rates_are_brought_to_one_and_it_is_said(folder, run, capsys):
    table(160).to_csv(folder / "1.csv")
    table(128, seed=1).to_csv(folder / "2.csv")
    summary, _ = run(*files(folder, "{subject}.csv"), "evaluation=inter_subject")
    assert summary["metrics"]["accuracy"] > 0.9
    assert "resampl" in capsys.readouterr().err.lower()


def test_channel_order_changes_nothing_and_a_missing_channel_is_named(folder, run, capsys, tmp_path):
    table().to_csv(folder / "1.csv")
    table(seed=1).to_csv(folder / "2.csv")
    _, expected = run(*files(folder, "{run}.csv"))
    table(seed=1).iloc[:, ::-1].to_csv(folder / "2.csv")
    pd.testing.assert_frame_equal(run(*files(folder, "{run}.csv"))[1], expected, atol=1e-5)
    table(seed=1).drop(columns="Pz").to_csv(folder / "2.csv")
    assert run(*files(folder, "{run}.csv"))[0]["signal"]["channels"] == ["C3", "Cz", "C4"]
    assert "Left out Pz, which not every recording has (see 2.csv)" in capsys.readouterr().err


def test_an_event_that_no_file_holds_lists_those_found(folder, capsys, tmp_path):
    table(labels=["left"] * 6).to_csv(folder / "1.csv")
    table(labels=["right"] * 6, seed=1).to_csv(folder / "2.csv")
    message = refusal(capsys, tmp_path, *files(folder, "{run}.csv"), "dataset.events={left:a,rihgt:b}")
    assert "'rihgt'" in message and "Found: left, right" in message
    # That a single file lacks a marker is no fault.
    dataset = Files(path=str(folder), pattern="{subject}.csv", events=["left", "right"])
    assert len(dataset.read(dataset.runs()[0])[0].events) == 6


def test_files_without_labels_say_where_labels_can_come_from(folder, capsys, tmp_path):
    table().assign(marker=0).to_csv(folder / "1.csv")
    assert "{label}" in refusal(capsys, tmp_path, *files(folder, "{subject}.csv"))


def test_a_trial_past_the_end_is_dropped_and_counted(folder, run, capsys):
    table()[:-200].to_csv(folder / "1.csv")
    assert run(*files(folder, "{subject}.csv"))[0]["n_trials"] == 11
    assert [line for line in capsys.readouterr().err.splitlines() if "ropped 1" in line]


def test_heads_are_paired_by_onset_and_trials_that_one_lacks_are_dropped(folder):
    first, second = table(start=1000), table(seed=1, start=1000)
    first.loc[3 * 400, "marker"] = second.loc[7 * 400, "marker"] = ""
    first.to_csv(folder / "pair1_a.csv")
    # The second recorder was started late.
    second[150:].to_csv(folder / "pair1_b.csv")
    dataset = Files(path=str(folder), pattern="pair{subject}_{head}.csv")
    cut = cut_trials(dataset.load(*dataset.runs()), Preprocessing(band=None, reference=None))
    kept = [1, 2, 4, 5, 6, 8, 9, 10, 11]
    assert [row["onset"] for row in cut.rows] == [4 * i for i in kept]
    assert sum(cut.dropped.values()) == 3
    np.testing.assert_allclose(cut.data[:, 1, 0, 0], second.C3[[400 * i + 50 for i in kept]], rtol=1e-6)


def test_every_real_recording_opens(real_data, capsys):
    folders = (
        "bids-tiny eegmat eegmmidb formats-mne-python hypyp muse-lsl-p300 openbci-gui tables xdf-examples"
    )
    paths = [path for folder in folders.split() for path in sorted((real_data / folder).rglob("*"))]
    paths = [path for path in paths if is_recording(path) and path.suffix != ".tsv"]
    # The two PhysioNet sets repeat one layout.
    paths = [path for path in paths if "eegm" not in str(path) or path.stem in ("S088R10", "Subject00_2")]
    assert len(paths) >= 25
    for path in [*paths, real_data / "bids-tiny"]:
        assert " Hz" in inspect(capsys, path)


def test_real_tables_predict_as_their_edf_files_do(real_data, run):
    _, from_csv = run(
        *files(real_data / "tables", "S{subject}R{run}.csv"), "dataset.events={left:left,right:right}"
    )
    _, from_edf = run(
        *files(real_data / "eegmmidb" / "S007", "S{subject}R{run}.edf"),
        "dataset.events={T1:left,T2:right}",
        "preprocessing.channels=[C3,Cz,C4,CP3,CP4]",
    )
    assert len(from_csv) == 45
    pd.testing.assert_frame_equal(from_csv, from_edf, atol=1e-5)


def test_the_real_pair_has_25_epochs_in_common(real_data, capsys):
    folder, pattern = real_data / "hypyp" / "tests" / "data", "preproc_S{head}.fif"
    dataset = Files(path=str(folder), pattern=pattern)
    cut = cut_trials(dataset.load(*dataset.runs()), Preprocessing(epoch=(-0.5, 0.5)))
    assert cut.data.shape == (25, 2, 31, 500)
    assert "25 paired epochs" in inspect(capsys, folder, f"dataset.pattern={pattern}")


def test_eegmat_runs_across_subjects(real_data, run):
    summary, predictions = run(
        "dataset=eegmat", f"dataset.path={real_data / 'eegmat'}", "dataset.subjects=[0,1,2]"
    )
    assert (summary["evaluation"], summary["n_subjects"], summary["n_trials"]) == ("inter_subject", 3, 6)
    assert predictions.groupby("subject")["fold"].nunique().tolist() == [1, 1, 1]


def test_a_head_that_is_named_twice_leaves_the_other_numbers_alone(folder):
    for head in 1, 2:
        (folder / f"h{head}").mkdir()
        (folder / f"h{head}" / f"pair1_{head}.csv").touch()
    (only,) = Files(path=str(folder), pattern="h{head}/pair{subject}_{head}.csv").runs()
    assert [file.name for file in only.files] == ["pair1_1.csv", "pair1_2.csv"]

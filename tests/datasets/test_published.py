"""The public data sets, on files built to their documented layouts and served from this computer."""

import functools
import http.server
import socket
import sys
import threading
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io

from bcibench.config.compose import Composer
from bcibench.core.errors import BcibenchError
from bcibench.datasets.bci3_4a import Bci3IVa
from bcibench.datasets.bids import Bids
from bcibench.datasets.cho2017 import Cho2017
from bcibench.datasets.eegmat import Eegmat
from bcibench.datasets.hyper_ntu import HyperNtu
from bcibench.datasets.moabb import Moabb
from bcibench.datasets.physionet_mi import PhysionetMI
from bcibench.datasets.speech2020 import Speech2020
from bcibench.dsp.electrodes import positions
from bcibench.preprocessing.epochs import cut_trials
from bcibench.preprocessing.settings import Preprocessing
from bcibench.readers.recordings import read_contents
from bcibench.readers.settings import ReadSettings


def trials(dataset, run=0, **settings):
    """Unfiltered, so that a ramp in the signal tells which samples were taken."""
    return cut_trials(dataset.load(dataset.runs()[run]), Preprocessing(band=None, reference=None, **settings))


def labels(cut):
    return [row["label"] for row in cut.rows]


def save_mat73(path, variables):
    def store(group, name, value):
        if isinstance(value, dict):
            inner = group.create_group(name)
            inner.attrs["MATLAB_class"] = np.bytes_("struct")
            for key, item in value.items():
                store(inner, key, item)
        elif isinstance(value, str):
            stored = group.create_dataset(name, data=np.array([[ord(letter)] for letter in value], "u2"))
            stored.attrs["MATLAB_class"] = np.bytes_("char")
        elif isinstance(value, np.ndarray) and value.dtype == object:
            cells = group.file.require_group("#refs#")
            for i, item in enumerate(value):
                store(cells, f"{name}{i}", item)
            links = np.array([[cells[f"{name}{i}"].ref] for i in range(len(value))], h5py.ref_dtype)
            group.create_dataset(name, data=links).attrs["MATLAB_class"] = np.bytes_("cell")
        else:
            stored = group.create_dataset(name, data=np.atleast_2d(value).astype(float).T)
            stored.attrs["MATLAB_class"] = np.bytes_("double")

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A folder, and the loopback address that serves it."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (folder := tmp_path / "served").mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield folder, f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


@pytest.fixture
def offline(monkeypatch):
    def refuse(*_, **__):
        pytest.fail("The network was used")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)


def write_ntu(folder, experiment, save=scipy.io.savemat, extra_rows=0):
    codes = np.repeat([-1, 0, 1, 2, 3, 1, 4], [800, 800, 1000, 1600, 1000, 500, 800])
    rows = np.vstack(
        [np.zeros((extra_rows, len(codes))), 1000 * np.arange(64)[:, None] + codes, codes, codes]
    )
    (folder := folder / "Dataset" / f"Experiment {experiment}").mkdir(parents=True)
    save(folder / f"Subject1-2_Experiment{experiment}_Trial1.mat", {"SR": 250, "y": rows})


@pytest.mark.parametrize("save", [scipy.io.savemat, save_mat73])
def test_hyper_ntu_cuts_windows_within_one_task(tmp_path, save):
    write_ntu(tmp_path, 1, save)
    cut = trials(HyperNtu(path=str(tmp_path)), epoch=(0, 3))
    assert cut.data.shape == (3, 2, 30, 750)
    assert labels(cut) == ["left", "right", "right"]
    assert [row["group"] for row in cut.rows] == [0, 1, 1]
    assert cut.channels[14:17] == ("C3", "C4", "Cz") and not {"P8", "Oz"} & set(cut.channels)
    rows = [[row + 32 * head for row in range(32) if row not in (26, 31)] for head in range(2)]
    expected = 1000 * np.array(rows)[None, :, :, None] + np.array([1, 2, 2])[:, None, None, None]
    np.testing.assert_array_equal(cut.data, np.broadcast_to(expected, cut.data.shape))


def test_hyper_ntu_maps_code_2_by_experiment(tmp_path):
    write_ntu(tmp_path, 2)
    write_ntu(tmp_path, 3)
    dataset = HyperNtu(path=str(tmp_path), task="common_uncommon", blocks=False)
    assert labels(trials(dataset, 0, epoch=(0, 3))) == ["common", "common", "uncommon"]
    assert labels(trials(dataset, 1, epoch=(0, 3))) == ["common", "uncommon", "uncommon"]
    assert [run.session for run in HyperNtu(path=str(tmp_path)).runs()] == ["2"]


@pytest.mark.parametrize("name", ["tables_v7.mat", "string_v7.mat", "time_v7.mat"])
def test_a_signal_is_read_from_beside_the_objects_that_matlab_wrote(real_data, tmp_path, name):
    write_ntu(tmp_path, 1)
    (file,) = tmp_path.rglob("*.mat")
    file.write_bytes((real_data / "matlab-objects" / name).read_bytes() + file.read_bytes()[128:])
    assert labels(trials(HyperNtu(path=str(tmp_path)), epoch=(0, 3))) == ["left", "right", "right"]
    assert read_contents(file, ReadSettings(channels=["col1"]))[0].n_times == 6500


def test_hyper_ntu_refuses_another_layout(tmp_path):
    write_ntu(tmp_path, 1, extra_rows=1)
    with pytest.raises(BcibenchError, match=r"Trial1\.mat has 'y' of shape \(67, .*66 rows"):
        trials(HyperNtu(path=str(tmp_path)))


IVA_LABELS = np.tile([1.0, 2.0], 140)
IVA_CUES = 101 + 20 * np.arange(280)


def write_iva(folder, true_labels=IVA_LABELS):
    names = np.array(["Fp1", "FAF5", *(f"PCP{n}" for n in range(116))], dtype=object)
    counts = np.tile(np.arange(6100, dtype=np.int16)[:, None], 118)
    marks = {"pos": IVA_CUES, "y": np.where(np.arange(280) < 168, IVA_LABELS, np.nan)}
    scipy.io.savemat(
        folder / "data_set_IVa_aa.mat", {"cnt": counts, "mrk": marks, "nfo": {"fs": 100, "clab": names}}
    )
    scipy.io.savemat(folder / "true_labels_aa.mat", {"true_y": true_labels})


def test_bci3_4a_has_all_its_labels(tmp_path, offline):
    write_iva(tmp_path)
    cut = trials(Bci3IVa(path=str(tmp_path)))
    assert cut.data.shape == (280, 1, 118, 250)
    assert labels(cut) == ["right_hand", "right_foot"] * 140
    assert [row["part"] for row in cut.rows] == ["train"] * 168 + ["test"] * 112
    np.testing.assert_allclose(cut.data[:, 0, 0, 0], 0.1 * (IVA_CUES - 1 + 50), rtol=1e-6)


def test_bci3_4a_refuses_labels_that_are_wrong_or_missing(tmp_path):
    write_iva(tmp_path, IVA_LABELS[::-1])
    with pytest.raises(BcibenchError, match="contradicts"):
        trials(Bci3IVa(path=str(tmp_path)))
    (tmp_path / "true_labels_aa.mat").unlink()
    with pytest.raises(BcibenchError, match=r"lacks true_labels_aa\.mat.*https://www\.bbci\.de"):
        Bci3IVa(path=str(tmp_path)).runs()


def test_bci3_4a_downloads_and_unpacks_only_into_its_folder(tmp_path, server):
    served, url = server
    (results := served / "iii/results/berlin_IVa").mkdir(parents=True)
    (archives := served / "download/competition_iii/berlin/100Hz").mkdir(parents=True)
    write_iva(results)
    with zipfile.ZipFile(archives / "data_set_IVa_aa_mat.zip", "w") as archive:
        archive.writestr("../data_set_IVa_aa.mat", (results / "data_set_IVa_aa.mat").read_bytes())
        archive.writestr("../stray.txt", "outside")
    assert len(trials(Bci3IVa(subjects=["aa"], data_dir=str(tmp_path / "data"), url=url)).rows) == 280
    assert [entry.name for entry in (tmp_path / "data").iterdir()] == ["bci3_4a"]
    assert not list(tmp_path.rglob("stray.txt"))


def test_a_failed_download_keeps_nothing_and_says_where_to_put_the_file(tmp_path, server):
    with pytest.raises(BcibenchError, match=f"{server[1]}/s01.mat.*put it in .*cho2017"):
        Cho2017(subjects=[1], data_dir=str(tmp_path / "data"), url=server[1]).runs()
    assert not [entry for entry in (tmp_path / "data").rglob("*") if entry.is_file()]


def write_speech(folder):
    names = np.array([f"E{n}" for n in range(64)], dtype=object)
    ramp = np.broadcast_to(np.arange(795.0)[:, None, None] + 1000 * np.arange(5), (795, 64, 5))
    fields = {"x": ramp, "t": (np.arange(795) - 128) * 1000 / 256, "fs": 256, "clab": names}
    for name, part in {"Training set": "train", "Validation set": "validation", "Test set": "test"}.items():
        (folder / name).mkdir()
        save, extra = (
            (save_mat73, {}) if part == "test" else (scipy.io.savemat, {"y": np.eye(5)[:, [1, 2, 3, 4, 0]]})
        )
        save(folder / name / "Data_Sample02.mat", {f"epo_{part}": fields | extra})
    book = openpyxl.Workbook()
    book.active["B2"], book.active["D2"] = "Data_Sample01", "Data_Sample02"
    for i in range(5):
        book.active[f"C{4 + i}"], book.active[f"E{4 + i}"] = 1, 5 - i
    book.save(folder / "Test set" / "Track3_Answer Sheet_Test.xlsx")


def test_speech2020_has_its_official_split_and_test_labels(tmp_path):
    write_speech(tmp_path)
    dataset = Speech2020(path=str(tmp_path), subjects=[2])
    train, validation, test = (trials(dataset, run, epoch=(0, 2)) for run in range(3))
    assert labels(train) == labels(validation) == ["help_me", "stop", "thank_you", "yes", "hello"]
    assert labels(test) == ["yes", "thank_you", "stop", "help_me", "hello"]
    for part, cut in {"train": train, "validation": validation, "test": test}.items():
        assert {row["part"] for row in cut.rows} == {part}
        np.testing.assert_array_equal(cut.data[:, 0, 7], np.arange(128, 640) + 1000 * np.arange(5)[:, None])
    next(tmp_path.rglob("*.xlsx")).unlink()
    with pytest.raises(BcibenchError, match="Answer Sheet"):
        dataset.runs()


def write_cho(path, n_rows=68):
    pulses = np.tile(np.arange(3584) == 1023, 2).astype(float)
    ramp = np.tile(np.arange(2 * 3584, dtype=np.float32), (n_rows, 1))
    fields = {"srate": 512, "frame": [-2000, 5000]}
    for task, scale in {"imagery": 1, "movement": 2}.items():
        fields |= {f"{task}_left": scale * ramp, f"{task}_right": -scale * ramp}
        fields |= {f"{task}_event": pulses, f"n_{task}_trials": 2}
    scipy.io.savemat(path, {"eeg": fields})


def test_cho2017_takes_each_trial_from_its_own_piece(tmp_path, offline):
    (folder := tmp_path / "cho2017").mkdir()
    write_cho(folder / "s01.mat")
    cut = trials(Cho2017(subjects=[1], data_dir=str(tmp_path)), epoch=(0, 3))
    assert cut.data.shape == (4, 1, 64, 1536)
    assert (cut.channels[0], cut.channels[12], cut.channels[47], cut.channels[-1]) == (
        "Fp1",
        "C3",
        "Cz",
        "O2",
    )
    assert labels(cut) == ["left", "right"] * 2
    assert cut.data[:, 0, 5, 0].tolist() == [1023, -1023, 4607, -4607]
    moved = trials(Cho2017(path=str(folder), imagined=False, classes=["left"]), epoch=(0, 3))
    assert moved.data[:, 0, 5, 0].tolist() == [2046, 9214]
    assert not trials(Cho2017(path=str(folder)), epoch=(0, 6)).rows


@pytest.mark.parametrize("packed", [False, True])
def test_cho2017_is_put_in_the_order_of_recording(tmp_path, offline, packed):
    write_cho(tmp_path / "s01.mat")
    order = tmp_path / "s1_trial_sequence_v1.mat"
    scipy.io.savemat(order, {"trial_sequence": {"imagery_left": [300, 400], "imagery_right": [100, 200]}})
    if packed:
        with zipfile.ZipFile(tmp_path / "trial_sequence.zip", "w") as archive:
            archive.write(order, f"trial_sequence/{order.name}")
        order.unlink()
    cut = trials(Cho2017(path=str(tmp_path), recorded_order=True), epoch=(0, 3))
    assert labels(cut) == ["right", "right", "left", "left"]
    assert cut.data[:, 0, 5, 0].tolist() == [-1023, -4607, 1023, 4607]


def test_cho2017_refuses_another_layout(tmp_path):
    write_cho(tmp_path / "s01.mat", n_rows=64)
    with pytest.raises(BcibenchError, match=r"s01\.mat .* 68 rows"):
        trials(Cho2017(path=str(tmp_path)))
    scipy.io.savemat(tmp_path / "s01.mat", {"other": 1})
    with pytest.raises(BcibenchError, match=r"no variable 'eeg\.srate'.*other"):
        trials(Cho2017(path=str(tmp_path)))


def test_eegmat_is_one_block_per_file_without_its_padding(real_data, tmp_path, server):
    for run in "12":
        (server[0] / f"Subject03_{run}.edf").symlink_to(real_data / "eegmat" / f"Subject03_{run}.edf")
    dataset = Eegmat(subjects=[3], data_dir=str(tmp_path), url=server[1])
    rest, arithmetic = (dataset.read(run)[0] for run in dataset.runs())
    assert len(rest.channels) == 19 and rest.blocks
    assert [event.label for event in rest.events + arithmetic.events] == ["rest", "arithmetic"]
    end = round(arithmetic.events[0].duration * 500)
    assert 30_000 <= end < 31_000 and np.ptp(arithmetic.signal[:, end:], axis=1).max() == 0


def test_bids_takes_types_and_labels_from_its_tables(real_data):
    dataset = Bids(path=str(real_data / "bids-tiny"))
    (run,) = dataset.runs()
    (recording,) = dataset.read(run)
    assert (run.subject, run.session, len(recording.channels)) == ("01", "eeg", 64)
    assert {".eeg", ".vmrk", ".tsv"} <= {file.suffix for file in run.files}
    assert [(e.onset, e.label) for e in recording.events] == [(0, "start_experiment"), (0.2, "show_stimulus")]
    (by_value,) = Bids(path=str(real_data / "bids-tiny"), events={2: "cue"}).read(run)
    assert [(e.onset, e.label) for e in by_value.events] == [(0.2, "cue")]
    with pytest.raises(BcibenchError, match=r"dataset\.task .* rest"):
        Bids(path=str(real_data / "bids-tiny"), task="motor").runs()


@pytest.mark.parametrize(
    ("module", "extra", "dataset"),
    [("mne_bids", "bids", Bids(path=".")), ("moabb.datasets", "moabb", Moabb(code="BNCI2014_001"))],
)
def test_a_missing_extra_gives_the_install_command(monkeypatch, module, extra, dataset):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(BcibenchError, match=rf"pip install '\.\[{extra}\]'"):
        dataset.runs()


@pytest.fixture
def own_home(tmp_path, monkeypatch, offline):
    """Keep MOABB out of the user's MNE settings."""
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    monkeypatch.delenv("MNE_DATA", raising=False)


def test_moabb_gives_the_trials_of_its_own_paradigm(tmp_path, own_home):
    from moabb.datasets.fake import FakeDataset
    from moabb.paradigms import MotorImagery

    options = {"n_subjects": 2, "n_sessions": 2, "n_runs": 1, "n_events": 12, "duration": 60, "seed": 1}
    dataset = Moabb(code="FakeDataset", options=options, subjects=[2], data_dir=str(tmp_path))
    assert [(run.subject, run.session) for run in dataset.runs()] == [("2", "0"), ("2", "1")]
    ours = [
        cut_trials(
            dataset.load(run), Preprocessing(band=(8, 32), epoch=(0, 3), include_end=True, reference=None)
        )
        for run in dataset.runs()
    ]
    theirs, their_labels, _ = MotorImagery().get_data(FakeDataset(**options), [2])
    assert labels(ours[0]) + labels(ours[1]) == list(their_labels)
    # The first and last trials touch the ends of the run, where filters differ in how they pad.
    np.testing.assert_allclose(ours[0].data[1:11, 0], theirs[1:11], atol=1e-3)


@pytest.mark.parametrize(
    ("theirs", "classes", "ours"),
    [("p300", ["Target", "NonTarget"], "erp"), ("ssvep", ["13", "17"], "ssvep")],
)
def test_moabb_takes_p300_and_ssvep_sets(theirs, classes, ours, tmp_path, own_home):
    options = {"paradigm": theirs, "event_list": classes, "n_sessions": 1, "n_runs": 1, "n_events": 12}
    dataset = Moabb(code="FakeDataset", options=options, subjects=[1], data_dir=str(tmp_path))
    (recording,) = dataset.load(dataset.runs()[0])
    assert (dataset.paradigm(), len(recording.events)) == (ours, 12)
    assert {event.label for event in recording.events} == set(classes)


def moabb_recording(folder, monkeypatch, paradigm, interval, **settings):
    """Of a set with events at 10 and 80 s, an EOG channel and a bad span from 5 to 6 s."""
    import mne
    from moabb.datasets.fake import FakeDataset

    def one_run(self, subject):
        signal = np.random.default_rng(0).normal(0, 1e-5, (3, 150 * 128))
        raw = mne.io.RawArray(
            signal, mne.create_info(["Cz", "Pz", "EOG"], 128, ["eeg", "eeg", "eog"]), verbose="error"
        )
        self.interval[:] = interval
        return {
            "0": {"0": raw.set_annotations(mne.Annotations([5, 10, 80], [1, 0, 0], ["BAD_move", "a", "b"]))}
        }

    monkeypatch.setattr(FakeDataset, "_get_single_subject_data", one_run)
    options = {"paradigm": paradigm, "event_list": ["a", "b"], "n_sessions": 1, "n_runs": 1}
    dataset = Moabb(code="FakeDataset", options=options, subjects=[1], data_dir=str(folder), **settings)
    return dataset.load(dataset.runs()[0])[0]


@pytest.mark.parametrize("interval", [(-0.2, 0.8), (0.25, 1.0)])
def test_time_zero_of_a_moabb_erp_is_the_stimulus(tmp_path, own_home, monkeypatch, interval):
    recording = moabb_recording(tmp_path, monkeypatch, "p300", interval)
    assert [event.onset for event in recording.events] == pytest.approx([10, 80], abs=1e-5)
    assert recording.task_seconds == pytest.approx(interval[1], abs=0.01)


def test_moabbs_resting_state_is_blocks_with_its_eog_and_bad_spans(tmp_path, own_home, monkeypatch):
    recording = moabb_recording(tmp_path, monkeypatch, "rstate", (0, 60), keep_bad_spans=False)
    assert (recording.blocks, recording.events[0].duration, recording.eog.shape) == (True, 60, (1, 150 * 128))
    assert np.flatnonzero(np.isnan(recording.signal[0]))[[0, -1]].tolist() == [5 * 128, 6 * 128 - 1]


def test_the_epoch_fits_the_interval_of_a_moabb_set(tmp_path, own_home, cli):
    options = "{n_subjects:1,n_sessions:1,n_runs:1,n_events:30,duration:150}"
    study = "dataset=moabb", "dataset.code=FakeDataset", f"dataset.options={options}", f"data_dir={tmp_path}"
    printed = cli("run", *study, "paradigm=state", "feature=logvar", "figures=minimal")
    assert "The trials end 3 s after the cue, so preprocessing.epoch is [0,3]" in printed.err


def test_moabb_reads_real_files_placed_by_hand_as_our_own_loader_does(
    real_data, tmp_path, own_home, monkeypatch
):
    monkeypatch.setenv("MNE_DATASETS_EEGBCI_PATH", str(tmp_path / "elsewhere"))  # the typed path wins
    (folder := tmp_path / "MNE-eegbci-data/files/eegmmidb/1.0.0/S001").mkdir(parents=True)
    for file in (real_data / "eegmmidb" / "S001").iterdir():
        (folder / file.name).write_bytes(file.read_bytes())
    hands = ["left_hand", "right_hand"]
    through_moabb = trials(
        Moabb(code="PhysionetMI", path=str(tmp_path), subjects=[1], classes=hands, data_dir=str(tmp_path))
    )
    direct = trials(PhysionetMI(path=str(folder)))
    assert labels(through_moabb) == [f"{label}_hand" for label in labels(direct)]
    np.testing.assert_allclose(through_moabb.data, direct.data, atol=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"code": "BNCI2014_01"}, "Did you mean 'BNCI2014_0"),
        ({"code": "Thielen2021"}, "cvep data set"),
        ({"code": "BNCI2014_001", "classes": ["left"]}, "left_hand, right_hand, feet, tongue"),
        ({"code": "BNCI2014_001", "subjects": [10]}, "subjects are: 1, 2"),
    ],
)
def test_moabb_checks_its_settings_before_any_download(tmp_path, own_home, settings, message):
    with pytest.raises(BcibenchError, match=message):
        Moabb(data_dir=str(tmp_path), **settings).runs()


@pytest.mark.parametrize(
    ("name", "loader", "preprocessing", "evaluation"),
    [
        ("eegmat", Eegmat, "mu_beta", "inter_subject"),
        ("hyper_ntu", HyperNtu, "hyper_ntu", "intra_subject"),
        ("bci3_4a", Bci3IVa, "mu_beta", "intra_subject"),
        ("speech2020", Speech2020, "speech", "holdout"),
        ("cho2017", Cho2017, "mu_beta", "intra_subject"),
        ("bids", Bids, "mu_beta", "intra_subject"),
    ],
)
def test_each_config_builds_its_loader_and_brings_its_choices(name, loader, preprocessing, evaluation):
    (job,) = Composer().jobs([f"dataset={name}", "dataset.path=somewhere"])
    settings = dict(job.config["dataset"])
    assert (settings.pop("name"), settings.pop("_target_")) == (
        name,
        f"{loader.__module__}.{loader.__name__}",
    )
    assert loader(**settings).path == "somewhere"
    assert (job.config["preprocessing"]["name"], job.config["evaluation"]["name"]) == (
        preprocessing,
        evaluation,
    )


def test_hyper_ntu_doubts_an_order_of_channels_that_the_signal_contradicts(tmp_path):
    names = HyperNtu(path=".", bad_channels=None)._kept_channels()
    places = positions(list(names))
    mixing = np.exp(-((places[:, None] - places) ** 2).sum(axis=-1) / 0.5)
    head = 10 * mixing @ np.random.default_rng(0).normal(size=(32, 2000))
    swapped = head[[*range(15), 16, 15, *range(17, 32)]]
    rows = np.vstack([head, swapped, np.ones((2, 2000))])
    scipy.io.savemat(tmp_path / "Subject1-2_Experiment1_Trial1.mat", {"SR": 250, "y": rows})
    dataset = HyperNtu(path=str(tmp_path))
    assert ["may be swapped" in " ".join(own.notes) for own in dataset.load(dataset.runs()[0])] == [
        False,
        True,
    ]


def test_moabbs_two_players_are_the_heads_of_a_pair(tmp_path, own_home, monkeypatch):
    from moabb.datasets import BI2015b

    samples = np.tile(np.arange(66.0), (4000, 1))
    samples[:, -1] = 0
    samples[[600, 1200, 1800], -1] = 60, 20, 21
    scipy.io.savemat(file := tmp_path / "group_02_s1.mat", {"mat_data": samples})
    monkeypatch.setattr(BI2015b, "data_path", lambda *_, **__: [str(file)])
    dataset = Moabb(code="BI2015b", pairs=True, subjects=[2], path=str(tmp_path), data_dir=str(tmp_path))
    (run,) = dataset.runs()
    cut = cut_trials(dataset.load(run), Preprocessing(band=None, reference=None, epoch=(0, 0.5)))
    assert (run.subject, labels(cut)) == ("2", ["Target", "NonTarget", "NonTarget"])
    np.testing.assert_allclose(cut.data[0, :, :, 0].ravel(), np.arange(1, 65), rtol=1e-5)
    with pytest.raises(BcibenchError, match="played alone"):
        Moabb(code="BI2014b", pairs=True)

"""The commands of docs/sources.md run on small files of each source's layout, with the source's settings."""

import re
import shlex
from functools import cache
from itertools import product
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
import scipy.io
import yaml

from bcibench.core.recording import Event, Recording
from bcibench.features import ASPS
from bcibench.results.sweep_summaries import difference_table, retraining_table
from benchmarks.simulated_people import write_people
from tests.support import ROOT, composer, config_of, experiment_of, findings_of, outcome_of, write_raw

PAGE = (ROOT / "docs" / "sources.md").read_text("utf-8")
SYSTEMS, _, TABLES = PAGE.partition("## Check us")
CAP = ["C3", "Cz", "C4"]


def commands(text, *further):
    found = re.findall(r"`bcibench ((?:run|analyze) [^`]+)`", text)
    return [[word for word in shlex.split(command) if word != "-m"] + list(further) for command in found]


def cap(n_channels):
    return np.array([*CAP, *(f"E{n}" for n in range(n_channels - len(CAP)))], dtype=object)


def write_hyper_ntu(folder, rng):
    codes = np.repeat([1, 2, 3] * 5, 800)
    for pair in "1-2", "3-4":
        rows = np.vstack([rng.normal(0, 10, (64, len(codes))), codes, codes]).astype(np.float32)
        scipy.io.savemat(folder / f"Subject{pair}_Experiment1_Trial1.mat", {"SR": 250, "y": rows})


def write_bci3_4a(folder, rng):
    for subject in "aa", "al":
        labels = rng.permutation([1.0, 2.0] * 140)
        marks = {"pos": 101 + 310 * np.arange(280), "y": labels}
        counts = rng.integers(-200, 200, (87_300, 118), np.int16)
        content = {"cnt": counts, "mrk": marks, "nfo": {"fs": 100, "clab": cap(118)}}
        scipy.io.savemat(folder / f"data_set_IVa_{subject}.mat", content)
        scipy.io.savemat(folder / f"true_labels_{subject}.mat", {"true_y": labels})


def write_speech2020(folder, rng):
    fields = {
        "t": (np.arange(795) - 128) * 1000 / 256,
        "fs": 256,
        "clab": cap(64),
        "y": np.tile(np.eye(5), 2),
    }
    for name, part in {"Training set": "train", "Validation set": "validation", "Test set": "test"}.items():
        (folder / name).mkdir()
        epochs = fields | {"x": rng.normal(0, 10, (795, 64, 10))}
        scipy.io.savemat(folder / name / "Data_Sample01.mat", {f"epo_{part}": epochs})
    book = openpyxl.Workbook()
    book.active["B2"] = "Data_Sample01"
    for trial in range(10):
        book.active[f"C{4 + trial}"] = 1 + trial % 5
    book.save(folder / "Test set" / "Track3_Answer Sheet_Test.xlsx")


def write_cho2017(folder, rng):
    pulses = np.tile(np.arange(3584) == 1023, 2).astype(float)
    for subject in 1, 2:
        signal = rng.normal(0, 10, (68, len(pulses))).astype(np.float32)
        fields = {"srate": 512, "movement_event": pulses, "n_movement_trials": 2, "movement_left": signal}
        scipy.io.savemat(folder / f"s0{subject}.mat", {"eeg": fields})


def write_physionet_mi(folder, rng):
    for run in range(4, 15, 2):
        events = tuple(Event(3.0 + 6 * cue, f"T{1 + cue % 2}", 3.0) for cue in range(4))
        recording = Recording("", rng.normal(0, 10, (3, 160 * 28)), 160.0, tuple(CAP), events)
        write_raw(recording, folder / f"S001R{run:02}.edf")


WRITERS = {
    "hyper_ntu": write_hyper_ntu,
    "bci3_4a": write_bci3_4a,
    "speech2020": write_speech2020,
    "cho2017": write_cho2017,
    "physionet_mi": write_physionet_mi,
}
SMALLER = {
    "hyper": ["dataset.n_subjects=2", "dataset.n_runs=2", "dataset.trials_per_run=6"],
    "cho2017": ["dataset.subjects=[1,2]"],
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Gives the overrides for a small study of a data set, which is written once."""

    @cache
    def overrides(name):
        folder = tmp_path_factory.mktemp(name)
        if name == "files":
            return [*write_people(folder, 4, 2), "model.n_hours=2"]
        if name in WRITERS:
            WRITERS[name](folder, np.random.default_rng(0))
        path = [f"dataset.path={folder}"] if name in WRITERS else []
        return [*path, *SMALLER.get(name, ()), f"preprocessing.channels=[{','.join(CAP)}]"]

    return overrides


def all_commands():
    tables = commands(TABLES, "feature.mode=published")
    variants = {"experiment=hypercsp_vs_csp": "dataset.task=common_uncommon"}
    variants["preprocessing.phases=10"] = "experiment=daot_four_ablations feature.n_targets=7"
    for mark, words in variants.items():
        assert f"The same, with `{words}`" in TABLES
        same = next(command for command in tables if mark in command)
        tables.append([word for word in same if word != "experiment=daot_phases"] + words.split())
    return commands(SYSTEMS) + tables


def first_of_sweep(words):
    """The first value of each setting that the experiment sweeps. Composing all of them takes long."""
    files = [
        ROOT / "conf" / f"{word.replace('=', '/')}.yaml" for word in words if word.startswith("experiment=")
    ]
    swept = yaml.safe_load(files[0].read_text("utf-8")).get("hydra") if files else None
    listed = swept["sweeper"]["params"] if swept else {}
    return [f"{key}={values.replace('range(25)', '0').split(',')[0]}" for key, values in listed.items()]


@pytest.mark.parametrize("command", all_commands(), ids=lambda words: " ".join(words[1:3]))
def test_the_command_runs(command, study, shared_cache, tmp_path, monkeypatch):
    """The first job of each, for one epoch and one point of its grid. Other tests build all the jobs."""
    name, *words = command
    job = composer().jobs([*first_of_sweep(words), *words], sweep=True)[0]
    dataset = job.config["dataset"]["name"]
    replaced = [word.partition("=")[0] for word in study(dataset)]
    words = [word for word in job.command if word.partition("=")[0] not in replaced]
    words += [*study(dataset), shared_cache]
    if name == "analyze":
        monkeypatch.chdir(tmp_path)
        laps = "".join(f"{s},{r},{90 - r * s},{s % 2}\n" for s in range(1, 5) for r in range(1, 7))
        (tmp_path / "laps.csv").write_text(f"subject,run,performance,group\n{laps}")
        if "analysis=learning" in words:
            words += ["dataset.n_subjects=4", "dataset.n_runs=6", "analysis.measures=[power]"]
        assert findings_of(*words).conclusions
        return
    words += ["model.max_epochs=1"] if "max_epochs" in job.config["model"] else []
    words += ["tune.space={model.batch_size:[35]}"] if job.config["tune"]["name"] == "grid" else []
    words += ["evaluation.n_folds=2"] if "evaluation.n_folds=10" in words or dataset == "bci3_4a" else []
    predictions = outcome_of(experiment_of(*words))[0].predictions
    assert len(predictions)
    assert np.isfinite(predictions.filter(like="score_")).all(axis=None)


@pytest.mark.parametrize(
    ("words", "band"),
    [
        ("dataset=hyper_ntu feature=hypercsp", [8, 30]),
        ("dataset=hyper_ntu feature=hypercsp feature.mode=published", [1, 50]),
        ("dataset=hyper_ntu feature=hypercsp feature.mode=released", [1, 50]),
        ("dataset=hyper_ntu feature=hypercsp feature.mode=published preprocessing=broadband", [1, 40]),
        ("dataset=hyper_ntu model=daot", [1, None]),
        (
            "dataset=hyper_ntu experiment=hypercsp_vs_csp feature=csp model=lda feature.mode=published",
            [1, 50],
        ),
        ("dataset=cho2017 experiment=daot_phases model=eegnet feature.mode=published", [8, 30]),
        ("dataset=cho2017 experiment=daot_baselines model=sccnet feature.mode=published", [8, 30]),
        ("dataset=bci3_4a model=psd_cnn1d feature.mode=published", [4, 32]),
        ("dataset=speech2020 model=cpsd_cnn1d", [4, 120]),
        ("dataset=speech2020 model=time_cnn1d feature.mode=published", [4, 120]),
        ("dataset=speech2020 model=time_cnn1d paradigm=erp", [1, 20]),
    ],
)
def test_each_source_gets_its_own_band(words, band):
    assert config_of(*words.split())["preprocessing"]["band"] == band


def test_the_experiments_have_the_sources_settings():
    jobs = cache(composer().jobs)

    def values(key, *words):
        group, name = key.split(".")
        return [job.config[group][name] for job in jobs(words)]

    pair = "experiment=hypercsp_vs_csp", "model=lda"
    assert values("dataset.heads", *pair) == [None, None]
    assert values("dataset.heads", *pair, "feature.mode=published") == [None, [0]]
    assert set(values("evaluation.history", "experiment=fuzzy_artefacts", "feature.selector=r2")) == {1}
    spaces = values("tune.space", "experiment=saha_grid", "model=time_cnn1d")
    assert [space["model.batch_size"][0] for space in spaces] == [7, 7, 35]
    assert values("feature.fft_parts", "feature=asps", "feature.preset=prototype3") == [5]
    keys = "feature.adapt", "feature.rule", "model.n_layers", "model.n_filters"
    full, *ablations = zip(*(values(key, "experiment=daot_four_ablations") for key in keys), strict=True)
    assert (np.array(ablations, object) != np.array(full, object)).tolist() == np.eye(4, dtype=bool).tolist()


def test_published_asps_is_normalised_by_the_training_trials():
    X, y = np.random.default_rng(0).normal(size=(10, 3, 576)), np.arange(10) % 2
    feature = ASPS(mode="published", normalize=None, sensors="all", sfreq=128).fit(X, y)
    np.testing.assert_allclose(feature.transform(X).min(axis=0), 0, atol=1e-9)
    np.testing.assert_allclose(feature.transform(X).max(axis=0), 1)
    np.testing.assert_allclose(feature.transform(X[:1]), feature.transform(X)[:1])


def test_a_sweep_of_two_selectors_over_a_grid_gives_their_difference():
    grid = list(product([2, 10], [0.0, 0.5], ["r2", "fuzzy"]))
    settings = [{"n": n, "noise": noise, "selector": selector} for n, noise, selector in grid]
    table = difference_table(settings, [n * noise if own == "fuzzy" else 1 for n, noise, own in grid])
    assert (table.attrs["title"], table.to_numpy().tolist()) == ("fuzzy minus r2", [[-1, 0], [-1, 4]])
    assert difference_table([{"n": 2, "selector": "r2"}], [0.5]) is None


def test_retrainings_give_their_mean_and_maximum_by_number_of_classes():
    def run(classes, seed, score):
        summary = {"feature": "asps", "model": "ffnn", "classes": classes}
        return SimpleNamespace(summary=summary, config={"seed": seed}, metrics={"accuracy": score})

    runs = [run("ab", 0, 0.5), run("ab", 1, 1.0), run("abc", 0, 0.25), run("abc", 1, 0.75)]
    assert retraining_table(runs, "accuracy").to_numpy().tolist() == [[0.75, 1.0], [0.5, 0.75]]
    assert retraining_table(runs[:2], "accuracy") is None

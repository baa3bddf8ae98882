"""No figure can fail a run, and a failure of the disk is named."""

import errno
import os

import numpy as np
import pandas as pd
import pytest

import bcibench
from bcibench.analysis import folder as analysis_folder
from bcibench.dsp.electrodes import cap_channels
from bcibench.execution import record
from bcibench.results import folder, plots
from tests.support import SMALL

MUSE = ["TP9", "AF7", "AF8", "TP10"]
RING = ["Fpz", "Fp2", "F8", "T8", "P8", "Oz", "P7", "T7", "F7"]
ROW = ["Fpz", "AFz", "Fz", "FCz", "Cz", "CPz", "Pz", "POz", "Oz"]
CAPS = {f"{n} named": MUSE[:n] for n in (1, 2, 3, 4)} | {"ring": RING, "row": ROW, "256 named": 256}
CAPS |= {f"{n} unnamed": [f"E{number}" for number in range(n)] for n in (1, 2, 3, 4, 256)}


def fail(*_, **__):
    raise RuntimeError("no canvas")


@pytest.mark.parametrize("cap", CAPS)
def test_every_figure_is_drawn_on_any_cap(cap, tmp_path, recwarn):
    channels = cap_channels(256) if CAPS[cap] == 256 else CAPS[cap]
    rng = np.random.default_rng(0)
    given = {
        "data": rng.normal(0, 10, (12, len(channels), 150)),
        "labels": ["left", "right"] * 6,
        "sfreq": 100,
        "tmin": -0.5,
        "channels": channels,
        "output_dir": tmp_path,
    }
    words = "preprocessing.epoch=[0,1]", "mlflow.enabled=false", "n_jobs=1"
    components = f"feature.n_components={min(2, len(channels))}"
    result = bcibench.run(*words, components, "evaluation.n_folds=2", **given)
    drawn = {file.stem for file in result.folder.glob("*.png")}
    assert drawn == {"confusion_matrix", "subjects", "class_patterns", "csp_patterns", "reliability"}
    if cap in (
        "1 named",
        "2 unnamed",
        "3 named",
        "4 named",
        "256 named",
    ):  # the slow ones, once for each size
        bcibench.compare(result)
        assert list(bcibench.analyze("analysis=signals", *words, **given).folder.glob("*.png"))
    assert not [str(item.message) for item in recwarn if "Could not make" in str(item.message)]


def test_figures_that_fail_cost_a_note_each(cli, shared_cache, monkeypatch):
    for module, name in (plots, "confusion_matrix"), (plots, "scalp_map"), (record, "class_patterns"):
        monkeypatch.setattr(module, name, fail)
    printed = cli("run", *SMALL, shared_cache)
    (result,) = cli.results()
    assert (printed.code, len(result.predictions)) == (0, 48)
    assert "Could not make confusion_matrix.png (RuntimeError: no canvas)" in printed.err
    assert {file.stem for file in result.folder.glob("*.png")} == {"subjects", "reliability"}
    monkeypatch.setattr(analysis_folder, "draw_panels", fail)
    assert cli.analyze("analysis=signals", *SMALL, shared_cache).summary["conclusions"]


def test_the_scores_are_saved_before_anything_is_drawn(cli, shared_cache, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(record, "class_patterns", interrupt)
    assert cli("run", *SMALL, shared_cache).code == 130
    assert len(cli.results()[0].predictions) == 48


def test_a_full_disk_is_named(cli, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "Error writing bytes to file")

    monkeypatch.setattr(np, "save", full)
    monkeypatch.setattr(pd.DataFrame, "to_parquet", full)
    printed, cause = cli("run", *SMALL), os.strerror(errno.ENOSPC)
    assert f"({cause}); going on without it" in printed.err
    assert f"error: Could not save the result in '{cli.output_dir}': {cause}." in printed.err
    assert not list(cli.output_dir.glob("unfinished/*/"))


def test_folders_that_cannot_be_written_are_named(cli, tmp_path):
    (file := tmp_path / "file").touch()
    printed = cli("run", *SMALL, f"cache.dir={file / 'cache'}", "figures=minimal")
    assert (printed.code, "Cannot write to the cache" in printed.err) == (0, True)
    cli.output_dir = file / "outputs"
    assert f"Cannot write to output_dir '{cli.output_dir}': Not a directory." in cli.error("run", *SMALL)


def test_only_the_staging_folders_of_dead_commands_are_cleared(tmp_path):
    abandoned, kept = tmp_path / "unfinished" / ("a" * 32), folder.checkpoint_folder(tmp_path, "b" * 32)
    with folder.staging_folder(tmp_path) as in_use:
        abandoned.mkdir()
        kept.mkdir()
        folder.clear_abandoned(tmp_path)
        assert (abandoned.exists(), kept.exists(), in_use.exists()) == (False, True, True)

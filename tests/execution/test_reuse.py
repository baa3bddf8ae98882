"""Reuse may never change an answer: each edit must give what a new output folder would."""

import importlib
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
import torch
from sklearn.preprocessing import FunctionTransformer

import bcibench
from bcibench.core import user_code
from bcibench.core.identity import identify, is_identified
from bcibench.features.base import Feature
from bcibench.features.csp import CSP

TINY = ("dataset=motor", "dataset.n_subjects=1", "dataset.n_runs=2", "dataset.trials_per_run=8")
HELPER = "FIRST = 0\ndef some(X):\n    return X[:, FIRST : FIRST + 3]\n"
FEATURE = """
from bcibench.features.base import Feature
class Power(Feature):
    def __init__(self, n_times=100):
        self.n_times = n_times
    def extract(self, X):
        import own_helper
        return own_helper.some(X)[..., : self.n_times].var(-1)
"""
FUNCTIONS = """
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import FunctionTransformer
def power(X):
    return X[:, :3].var(-1)
def feature():
    return FunctionTransformer(power)
def model():
    return LogisticRegression(C=1.0)
"""
NETWORK = """
import torch
from own_helper import some
class Tiny(torch.nn.Module):
    def __init__(self, n_classes, weights):
        super().__init__()
        self.dense = torch.nn.Linear(3, n_classes)
        self.dense.load_state_dict(torch.load(weights))
    def forward(self, x):
        return self.dense(some(x).var(-1) * 1.0)
"""
CONFIGS = {
    "feature/power.yaml": "_target_: own_feature.Power\nn_times: 100\n",
    "feature/made.yaml": "_target_: own_functions.feature\n",
    "model/made.yaml": "_target_: own_functions.model\n",
    "model/tiny.yaml": "_target_: bcibench.models.networks.custom.CustomNetwork\nmodule: own_network.Tiny\n"
    "max_epochs: 1\narguments: {weights: start.pt}\n",
}


def forget_own_modules():
    for name in [name for name in sys.modules if name.startswith("own_")]:
        del sys.modules[name]
    importlib.invalidate_caches()


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A user's folder, as the working folder."""
    modules = {"helper": HELPER, "feature": FEATURE, "functions": FUNCTIONS, "network": NETWORK}
    for name, text in (CONFIGS | {f"own_{name}.py": text for name, text in modules.items()}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    torch.save(torch.nn.Linear(3, 2).state_dict(), tmp_path / "start.pt")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path
    forget_own_modules()


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def run(*words, output_dir="outputs", **objects):
    quiet = "mlflow.enabled=false", "figures=minimal", "n_jobs=1"
    return bcibench.run(*TINY, *quiet, *words, output_dir=output_dir, config_dir=".", **objects)


def scores(result):
    return result.predictions.filter(like="score_").to_numpy()


@pytest.mark.parametrize(
    ("words", "file", "old", "new"),
    [
        ("feature=power", "own_helper.py", "FIRST = 0", "FIRST = 9"),
        ("feature=power", "own_feature.py", ".var(", ".std("),
        ("feature=made", "own_functions.py", ":3]", ":5]"),
        ("feature=logvar model=made", "own_functions.py", "C=1.0", "C=0.1"),
        ("feature=time model=tiny", "own_network.py", "* 1.0", "* 9.0"),
        ("feature=time model=tiny", "own_helper.py", "FIRST = 0", "FIRST = 9"),
        ("feature=time model=tiny", "start.pt", None, None),
    ],
)
def test_an_edit_between_two_commands_gives_the_new_score(project, words, file, old, new):
    def command(**place):
        forget_own_modules()
        return run(*words.split(), **place)

    before = command()
    assert command().folder == before.folder
    if old:
        edit(project / file, old, new)
    else:
        torch.save(torch.nn.Linear(3, 2).state_dict(), project / file)
    after = command()
    assert not np.allclose(scores(after), scores(before))
    assert np.array_equal(scores(after), scores(command(output_dir="new")))


def test_an_edit_counts_from_its_reload_and_so_does_an_assignment(project):
    import own_helper as helper

    before = scores(run("feature=power"))
    edit(project / "own_helper.py", "FIRST = 0", "FIRST = 9")
    assert np.array_equal(scores(run("feature=power")), before)
    importlib.reload(helper)
    assert not np.allclose(scores(run("feature=power")), before)
    helper.FIRST = 0
    assert np.array_equal(scores(run("feature=power")), before)


def test_every_parameter_of_a_users_feature_counts_unless_it_narrows_them(project):
    first, second = (run("feature=power", f"feature.n_times={n}") for n in (50, 200))
    assert not np.allclose(scores(first), scores(second))


class ShortCSP(CSP):
    """Its parent shares its covariances between all settings."""

    def __init__(self, n_times=100):
        super().__init__()
        self.n_times = n_times

    def extract(self, X):
        return super().extract(X[..., : self.n_times])


class Applied(Feature):
    def __init__(self, function):
        self.function = function

    def extract(self, X):
        return self.function(X)


def power_of(channels):
    return lambda X: X[:, channels].var(-1)


@pytest.mark.parametrize(
    "make",
    [
        lambda n: Applied(power_of([0, n])),
        lambda n: FunctionTransformer(power_of([0, n])),
        lambda n: ShortCSP(50 * n),
    ],
)
def test_another_closure_or_setting_of_an_object_gives_other_features(project, make):
    first, second, again = (run(feature=make(n)) for n in (1, 2, 1))
    assert not np.allclose(scores(first), scores(second))
    assert again.folder == first.folder


def test_what_cannot_be_identified_is_neither_reused_nor_cached(project):
    run("feature=logvar")
    lock, cached = threading.Lock(), set((project / "outputs" / "cache").iterdir())
    feature = Applied(lambda X: X.var(-1) if lock else None)
    with pytest.warns(bcibench.BcibenchWarning, match="reuses nothing"):
        assert run(feature=feature).folder != run(feature=feature).folder
    assert set((project / "outputs" / "cache").iterdir()) == cached


def test_code_that_chooses_its_imports_as_it_runs_cannot_be_identified(project):
    edit(project / "own_feature.py", "import own_helper", "own_helper = __import__('own_' + 'helper')")
    with pytest.warns(bcibench.BcibenchWarning, match="own_feature.py calls __import__"):
        assert not is_identified(identify("own_feature.Power"))


def test_relative_imports_named_files_and_folders_count(project):
    (package := project / "own_package").mkdir()
    (package / "__init__.py").write_text("")
    (package / "top.py").write_text("def f():\n    from . import deep\n")
    (package / "deep.py").write_text("TABLE = 'table.txt'\n")
    (project / "model folder").mkdir()
    keys = set()
    for file in (
        "own_package/table.txt",
        "own_package/deep.py",
        "own_package/__init__.py",
        "model folder/weights",
    ):
        (project / file).write_text("# changed")
        keys.add(identify("own_package.top.f", "model folder"))
    assert len(keys) == 4
    assert not any(name.startswith("own_package") for name in sys.modules)


def test_the_version_of_an_estimators_library_counts(tmp_path, monkeypatch):
    site = tmp_path / "site-packages"
    (about := site / "own_library-1.dist-info").mkdir(parents=True)
    (site / "own_library.py").write_text("class Model: pass")
    (about / "top_level.txt").write_text("own_library")
    monkeypatch.syspath_prepend(site)
    user_code._libraries_by_package.cache_clear()
    from own_library import Model

    keys = set()
    for version in "1.0", "1.1", "1.0":
        (about / "METADATA").write_text(f"Name: own_library\nVersion: {version}\n")
        user_code._library_digest.cache_clear()
        keys.add(identify(Model()))
    forget_own_modules()
    assert len(keys) == 2


def test_another_process_finds_the_same_key(project):
    (project / "own_sets.py").write_text(
        "from dataclasses import dataclass\nfrom functools import cache\n"
        "@cache\ndef known(name): return name in {'a', 'b', 'c', 'd'}\n"
        "@dataclass\nclass Step:\n    size: int | None = 1\n    @property\n    def big(self): return known('a')\n"
    )
    script = "import own_sets; from bcibench.core.identity import identify; print(identify(own_sets.Step()))"
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}, text=True
        )
        for seed in "12"
    )
    assert first == second


def test_a_folder_with_an_empty_table_is_run_again(project):
    first = run()
    expected = scores(first)
    (first.folder / "predictions.parquet").write_bytes(b"")
    assert np.array_equal(scores(run()), expected)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_reused_run_has_the_same_notes(cli, n_jobs):
    words = (
        "run",
        *TINY,
        "preprocessing.epoch=[-9,3]",
        "feature=tangent",
        "feature.mirror=true",
        f"n_jobs={n_jobs}",
    )
    first, again = (
        set(cli(*words, "preprocessing.channels=[C3,Cz]", "figures=minimal").err.splitlines()) for _ in "12"
    )
    assert all(any(word in line for line in first) for word in ("Dropped", "mirror"))
    assert first < again
    assert ["Reused 1 finished run" in line for line in again - first] == [True]

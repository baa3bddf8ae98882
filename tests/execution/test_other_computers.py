"""What differs on Windows, on a Mac and on a GPU, as far as it can be shown here."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import psutil
import pytest
import torch
from packaging.requirements import Requirement

from bcibench.config.build import worker_count
from bcibench.core import parallel
from bcibench.core.shell import shell_command, without_single_quotes
from tests.support import ROOT, SMALL, experiment_of

WORDS = ["dataset.path=C:\\my data\\", "dataset.events={T1:left,T2:right}", 'name=a "b" & c', "seed=1"]


def test_a_command_is_quoted_for_cmd(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    expected = r'"dataset.path=C:\my data\\" "dataset.events={T1:left,T2:right}" "name=a \"b\" & c" seed=1'
    assert shell_command(WORDS) == expected
    with_spaces = WORDS[::2]
    assert shell_command(with_spaces) == subprocess.list2cmdline(with_spaces)


def test_a_command_from_the_manual_works_as_cmd_passes_it_on(cli):
    typed = "'name=my first run' 'preprocessing.band=[8,12]' \"name='quoted'\""
    assert without_single_quotes(typed.split()[:4]) == ["name=my first run", "preprocessing.band=[8,12]"]
    assert "name: my first run" in cli("run", "--cfg", "job", *typed.split()[:4]).out


def test_spawned_workers_end_with_a_killed_command_whatever_getppid_says(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import os; _first = os.getppid(); os.getppid = lambda: _first"
    )
    script = (
        "import multiprocessing, time; from bcibench.core.parallel import Workers\n"
        "multiprocessing.set_start_method('spawn'); workers = Workers(2)\n"
        "workers.map(time.sleep, [0, 0]); print(flush=True); workers.map(time.sleep, [600, 600])"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    with psutil.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, env=environment) as command:
        command.stdout.readline()
        children = command.children()
        command.kill()
        command.stdout.read()  # until the last child has closed it
    assert len(children) >= 2


def test_work_on_a_gpu_stays_in_one_process_and_cuda_is_never_forked(monkeypatch):
    network, plain = experiment_of("model=eegnet"), experiment_of("model=csp_lda")
    assert worker_count([plain, network]) == -1
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    assert (worker_count([plain, network]), worker_count([plain])) == (1, -1)
    assert worker_count([experiment_of("model=eegnet", "model.device=cpu")]) == -1
    assert worker_count([experiment_of("model=eegnet", "n_jobs=3")]) == 3
    monkeypatch.setattr(torch.cuda, "is_initialized", lambda: True)
    assert parallel.process_context().get_start_method() == "spawn"


@pytest.mark.parametrize(
    ("system", "machine", "needs_torch", "is_pinned"),
    [("darwin", "x86_64", False, False), ("darwin", "arm64", True, False), ("win32", "AMD64", True, True)],
)
def test_torch_is_asked_for_only_where_it_exists(system, machine, needs_torch, is_pinned):
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    pinned = (ROOT / "constraints.txt").read_text().splitlines()
    for lines, expected in (needed, needs_torch), (pinned, is_pinned):
        (line,) = [line for line in lines if line.startswith(("torch>", "torch="))]
        assert (
            Requirement(line).marker.evaluate({"sys_platform": system, "platform_machine": machine})
            == expected
        )


def test_without_torch_all_but_the_networks_works(tmp_path):
    """The interpreter gets a copy of the installed packages, as links, that lacks torch."""
    (site := tmp_path / "site-packages").mkdir()
    for entry in Path(torch.__file__).parents[1].iterdir():
        if not entry.name.startswith(("torch", "functorch", "__editable__")):
            (site / entry.name).symlink_to(entry)
    (package := site / "bcibench").mkdir()
    for entry in *(ROOT / "bcibench").iterdir(), ROOT / "conf":
        (package / entry.name).symlink_to(entry)
    script = (
        "from bcibench.cli.main import main\n"
        f"words = [*{SMALL}, 'mlflow.enabled=false', 'n_jobs=1', 'figures=minimal']\n"
        "codes = [main([command, *words, 'model=csp_svm']) for command in ('run', 'train')]\n"
        "import bcibench; bcibench.load_decoder('outputs/decoders/hyper-csp_svm')\n"
        "print(*codes, main(['run', *words, 'model=eegnet']))"
    )
    environment = os.environ | {"PYTHONPATH": str(site)}
    command = [sys.executable, "-S", "-c", script]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout.endswith("0 0 1\n"), done.stderr
    assert "error: The networks need PyTorch" in done.stderr


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
@pytest.mark.parametrize(
    ("version", "given", "is_replaced"),
    [("(3, 14)", True, True), ("(3, 14)", False, False), (None, True, False)],
)
def test_make_replaces_an_environment_of_another_python(tmp_path, version, given, is_replaced):
    (tmp_path / "bin").mkdir()
    (python := tmp_path / "bin" / "python").write_text(
        f"#!/bin/sh\necho '{version or sys.version_info[:2]}'\n"
    )
    python.chmod(0o755)
    (tmp_path / ".installed").touch()
    command = [
        "make",
        "--dry-run",
        "install",
        f"VENV={tmp_path}",
        *([f"PYTHON={sys.executable}"] if given else []),
    ]
    planned = subprocess.check_output(command, cwd=ROOT, text=True, env={"PATH": os.environ["PATH"]})
    assert ("venv --clear" in planned) == is_replaced

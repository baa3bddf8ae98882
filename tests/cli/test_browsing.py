"""Finding one's way on the command line, and the mistakes that people make there."""

import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from bcibench.cli.completion import completions
from bcibench.config.compose import Composer
from bcibench.core.errors import BcibenchError, BcibenchWarning
from bcibench.interface.request import open_composer
from bcibench.results import figures, fonts
from bcibench.results.pattern_figure import read_patterns
from tests.support import BCIBENCH, SMALL, composer, config_of


def test_finished_runs_are_listed_and_shown_again(cli, shared_cache):
    assert "no finished run" in cli("list", "runs").out
    first = cli("run", *SMALL, shared_cache, "figures=minimal", "name=pilot", "tags=[week1]").out
    (result,) = cli.results()
    (row,) = cli("list", "runs").out.splitlines()[2:]
    assert row.split()[0] == result.folder.name
    assert row.split()[-2:] == ["pilot", "week1"]
    for name in "pilot", result.folder.name, result.folder.name[-8:], result.folder:
        assert cli("show", name).out.partition("Results:")[0] == first.partition("Results:")[0]
    assert "Did you mean 'pilot'" in cli.error("show", "pilto")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("bcibench co", ["compare", "completion"]),
        ("bcibench run para", ["paradigm="]),
        ("bcibench run dataset=motor model=csp_k", ["model=csp_knn"]),
        ("bcibench run -m model=lda,kn", ["model=lda,knn"]),
        ("bcibench list ru", ["runs"]),
        ("bcibench run dataset.path=/t", []),
    ],
)
def test_completion(line, expected):
    assert completions(line) == expected


def test_bash_completes_a_choice():
    script = f"""bcibench() {{ {" ".join(BCIBENCH)} "$@"; }}
    eval "$(bcibench completion bash)"
    COMP_WORDBREAKS=' =' COMP_LINE='bcibench run paradigm=ss'; COMP_POINT=${{#COMP_LINE}}
    _bcibench; printf '%s|' "${{COMPREPLY[@]}}" """
    assert (
        subprocess.run(["bash", "-c", script], capture_output=True, text=True, check=True).stdout == "ssvep |"
    )


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_progress_is_on_screen_before_the_slow_imports():
    reader, terminal = os.openpty()
    script = "import sys; sys.modules['hydra'] = None; from bcibench.cli.main import main; main(['run'])"
    environment = os.environ | {"TERM": "xterm"}
    subprocess.run([sys.executable, "-c", script], stderr=terminal, env=environment, check=False)
    assert os.read(reader, 10_000).partition(b"Traceback")[0].count(b"Starting")


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (
            ["dataset=files", "dataset.events=T1:left", "dataset.events=T2:right"],
            "'dataset.events={T1:left,T2:right}'",
        ),
        (["model=lda,svm"], "add -m"),
        (["dataset.path=recordings"], "add dataset=files"),
        (["-m", "model=glob(zz*)"], "matches no value"),
        (["-m", "model=svm", "model.C=interval(0.1,10)"], "tune=optuna"),
        (["-m", "seed=range(0,100000000)"], "more than 10,000 jobs"),
        (["-m", "seed=range(0,200)", "dataset.erd=range(0,200)"], "more than 10,000 jobs"),
        (["+mlflow.tags={a:b}"], "name= and tags="),
        (["+cache.size=3"], "no setting 'cache.size'"),
        (["hydra.run.dir=elsewhere"], "output_dir="),
        (["-m", "hydra.sweep.dir=elsewhere"], "output_dir="),
    ],
)
def test_a_mistake_is_named_before_any_work(cli, words, advice):
    assert advice in cli.error("run", *words)
    assert not cli.output_dir.exists()


@pytest.mark.parametrize("word", ["+note=hello", "hydra.verbose=true"])
def test_a_setting_that_nothing_reads_is_noted(word):
    with pytest.warns(BcibenchWarning, match="Nothing reads|no effect"):
        Composer().jobs([word])


def test_an_added_key_that_is_referred_to_is_not_noted(recwarn):
    assert config_of("+n=2", "feature.n_components=${n}")["feature"]["n_components"] == 2
    assert not recwarn


def test_a_path_with_a_comma_is_one_value(tmp_path):
    (folder := tmp_path / "Smith, 2020").mkdir()
    (job,) = composer().jobs(["dataset=files", f"dataset.path={folder}"], sweep=True)
    assert job.config["dataset"]["path"] == str(folder)


@pytest.mark.parametrize("name", ["mine.yaml", "mine.yml"])
def test_a_users_data_set_file_keeps_its_names_as_a_choice_and_on_its_own(tmp_path, name):
    text = "defaults: [files, _self_]\npath: a\nsubjects: [010]\nevents: {1: yes, 2: no, on: '${x}'}\n"
    (tmp_path / "dataset").mkdir()
    for file in tmp_path / name, tmp_path / "dataset" / name:
        file.write_text(text)
    for own, words in open_composer([tmp_path / name]), open_composer(["dataset=mine"], tmp_path):
        dataset = own.jobs(words)[0].config["dataset"]
        assert (dataset["events"], dataset["subjects"]) == ({1: "yes", 2: "no", "on": "${x}"}, ["010"])


def test_yaml_nested_too_deep_is_refused(tmp_path):
    (file := tmp_path / "deep.yaml").write_text("a: " + "[" * 5000 + "]" * 5000)
    with pytest.raises(BcibenchError, match="30 levels"):
        open_composer([file])[0].jobs([])


def test_chinese_class_names_are_written_or_numbered_and_never_boxes(
    cli, shared_cache, tmp_path, monkeypatch
):
    summary = cli.run(*SMALL, shared_cache).summary

    def image(*classes):
        figures._draw_confusion(tmp_path / "matrix.png", summary | {"classes": classes})
        return Image.open(tmp_path / "matrix.png").tobytes()

    if fonts.font_for("左右"):
        assert image("左", "右") != image("右", "左")  # two boxes would look the same
    monkeypatch.setattr(figures, "font_for", lambda text: fonts.own_font() if text.isascii() else None)
    with pytest.warns(BcibenchWarning, match="numbers them"):
        assert image("左", "右") == image("class 1", "class 2")


@pytest.mark.parametrize("model", ["csp_lda", "tangent_logreg"])
def test_class_patterns_find_the_planted_rhythm_on_the_opposite_side(cli, shared_cache, model):
    result = cli.run(
        "dataset=motor", f"model={model}", "dataset.n_subjects=3", "dataset.erd=0.7", shared_cache
    )
    patterns = read_patterns(result.folder)
    mu = np.array(patterns["values"])[
        patterns["classes"].index("left"), :, patterns["columns"].index("8-13 Hz")
    ]
    assert mu[patterns["channels"].index("C4")] < -0.1 < 0.1 < mu[patterns["channels"].index("C3")]
    for found in result.folds[0]["diagnostics"]:
        assert (found["rows"][0], found["rows"][-1]) == ("more in left", "more in right")

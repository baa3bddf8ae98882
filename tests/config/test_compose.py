import inspect

import pytest
from hydra.utils import get_class

from bcibench.config.build import build
from bcibench.config.catalogue import GROUPS, describe_choices
from bcibench.config.compose import Composer
from bcibench.core.errors import BcibenchError
from tests.support import composer, config_of, experiment_of

PRESETS = [
    name for name in composer().choices("model") if name.partition("_")[0] in composer().choices("feature")
]


@pytest.mark.parametrize("preset", ["csp_svm", "hypercsp_knn", "tangent_logreg"])
def test_a_preset_is_its_feature_and_model(preset):
    feature, model = preset.split("_")
    assert config_of(f"model={preset}") == config_of(f"feature={feature}", f"model={model}")


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_records_the_names_of_its_parts(preset):
    config = config_of(f"model={preset}")
    assert config["feature"]["name"] == preset.split("_")[0]
    assert config["model"]["name"] == preset.split("_")[-1]


def test_what_is_typed_wins_then_the_experiment_then_the_model():
    assert config_of("model=hypercsp_svm", "feature=csp")["feature"]["name"] == "csp"
    assert config_of("feature=asps")["preprocessing"]["name"] == "relax_task"
    assert config_of("feature=fuzzy", "experiment=moabb_within")["preprocessing"]["name"] == "moabb"
    assert config_of("experiment=moabb_within")["feature"]["n_components"] == 6
    assert config_of("experiment=moabb_within", "feature.n_components=2")["feature"]["n_components"] == 2
    assert config_of("experiment=moabb_within", "feature=hypercsp")["feature"]["n_components"] == 4


def test_model_and_preprocessing_follow_the_mode_unless_chosen():
    config = experiment_of("feature.mode=published").config
    assert (config["preprocessing"]["band"], config["feature"]["n_components"]) == ([4, 32], 6)
    assert (config["model"]["mode"], config["model"]["shrinkage"]) == ("published", 0)
    assert config_of("feature.mode=published", "model.mode=sound")["model"]["mode"] == "sound"
    assert config_of("feature.mode=published", "preprocessing=mu_beta")["preprocessing"]["band"] == [8, 30]
    assert config_of("feature.mode=published", "experiment=moabb_within")["preprocessing"]["band"] == [8, 32]


@pytest.mark.parametrize(
    "text", ["S{subject}R{run}.csv", "~/données [old]/a,b", "2024", "{label}/*.edf", "C:\\eeg (1)"]
)
def test_paths_and_patterns_are_taken_as_typed(text):
    assert (
        config_of("dataset=files", f"dataset.path={text}", f"dataset.pattern={text}")["dataset"]["pattern"]
        == text
    )


@pytest.mark.parametrize(
    ("text", "mapping"),
    [
        ("{769:left,770:right}", {769: "left", 770: "right"}),
        ("{T1:left(hand),T2:droite é}", {"T1": "left(hand)", "T2": "droite é"}),
        ("{'Stimulus/S  1':left}", {"Stimulus/S  1": "left"}),
    ],
)
def test_mappings(text, mapping):
    assert (
        config_of("dataset=files", "dataset.path=.", f"dataset.events={text}")["dataset"]["events"] == mapping
    )


def test_the_package_line_counts_below_comments_and_its_lack_is_named(tmp_path):
    (tmp_path / "experiment").mkdir()
    body = "defaults:\n  - override /dataset: motor\nseed: 3\n"
    (tmp_path / "experiment" / "titled.yaml").write_text(f"---\n# My study\n\n# @package _global_\n{body}")
    (tmp_path / "experiment" / "bare.yaml").write_text(body)
    (job,) = Composer(tmp_path).jobs(["experiment=titled"])
    assert job.config["seed"] == 3
    with pytest.raises(BcibenchError, match="must begin with the line `# @package _global_`"):
        Composer(tmp_path).jobs(["experiment=bare"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_config_in_any_unicode_and_a_typed_mapping_that_replaces_it(tmp_path, encoding):
    (tmp_path / "experiment").mkdir()
    text = "# @package _global_\ndefaults:\n  - override /dataset: files\ndataset:\n  path: é\n  events: {a: b}\n"
    (tmp_path / "experiment" / "mine.yaml").write_text(text, encoding, newline="\r\n")
    (job,) = Composer(tmp_path).jobs(["experiment=mine", "dataset.events={c:d}"])
    assert (job.config["dataset"]["path"], job.config["dataset"]["events"]) == ("é", {"c": "d"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("defaults: [motor, _self_]\n\tn_runs: 2", "line 2"),
        ("defaults: [motor, _self_]\nn_run: 2", "Did you mean 'n_runs'"),
        ("defaults: [motr, _self_]", "dataset/motr"),
        ("_target_: nowhere.Loader", "cannot be imported"),
    ],
)
def test_a_fault_in_a_users_config_is_named(tmp_path, text, message):
    (tmp_path / "dataset").mkdir()
    (tmp_path / "dataset" / "mine.yaml").write_text(text)
    with pytest.raises(BcibenchError, match=message):
        build(Composer(tmp_path).jobs(["dataset=mine"])[0].config)


def test_sweeps_expand_lists_ranges_and_globs():
    jobs = composer().jobs(
        ["model=glob(csp_*nn)", "seed=range(2)", "preprocessing.band=[4,8],[8,12]"], sweep=True
    )
    assert [(j.config["seed"], j.config["preprocessing"]["band"][0]) for j in jobs] == [
        (0, 4),
        (0, 8),
        (1, 4),
        (1, 8),
    ]
    assert jobs[0].config["model"]["name"] == "knn"


@pytest.mark.parametrize("name", composer().choices("experiment"))
def test_every_job_of_every_experiment_is_valid(name):
    path = ["dataset.path=."] if name in ("coma", "saha_speech") else []
    jobs = composer().jobs([f"experiment={name}", "allow_leak=true", *path])
    assert jobs
    for job in jobs:
        assert build(job.config).config["experiment"] == name


@pytest.mark.parametrize("group", GROUPS)
def test_every_choice_is_described(group):
    descriptions = describe_choices(group)
    assert list(descriptions) == composer().choices(group)
    assert all(descriptions.values())


@pytest.mark.parametrize(
    ("group", "name"),
    [(g, n) for g in ("feature", "model") for n in composer().choices(g) if n not in PRESETS],
)
def test_a_config_lists_its_estimators_arguments_and_set_params_equals_the_constructor(group, name):
    node = config_of(f"{group}={name}")[group]
    kind = get_class(node["_target_"])
    settings = {key: value for key, value in node.items() if key not in ("name", "_target_", "search")}
    if node["_target_"].startswith("bcibench"):
        assert set(inspect.signature(kind).parameters) - {
            "sfreq",
            "channels",
            "tmin",
            "class_names",
            "random_state",
            "input_layout",
            "opposite_series",
        } == set(settings)
    settings |= {key: values[-1] for key, values in node["search"].items()}
    assert vars(kind().set_params(**settings)) == vars(kind(**settings))

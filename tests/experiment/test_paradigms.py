"""What a paradigm brings, and what outranks it."""

import pytest
from omegaconf import OmegaConf

from bcibench.experiment.compose import Composer
from tests.support import config_of


def choices(*overrides):
    config = config_of(*overrides)
    return tuple(config[group]["name"] for group in ("preprocessing", "feature", "model"))


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ("paradigm=imagery", ("mu_beta", "csp", "lda")),
        ("model=eegnet", ("waveform", "time", "eegnet")),
        ("paradigm=erp model=eegnet", ("erp", "time", "eegnet")),
        ("paradigm=erp model=csp_svm", ("erp", "csp", "svm")),
        ("paradigm=erp model=time_cnn1d feature.mode=published", ("erp", "time", "cnn1d")),
        ("paradigm=ssvep feature=cpsd", ("ssvep", "cpsd", "logreg")),
        ("paradigm=erp preprocessing=broadband model=csp_lda", ("broadband", "csp", "lda")),
        ("paradigm=state experiment=new_subject", ("new_subject", "tangent", "logreg")),
    ],
)
def test_a_method_keeps_the_paradigms_preprocessing_and_what_is_typed_wins(overrides, expected):
    assert choices(*overrides.split()) == expected


@pytest.mark.parametrize("has_group", [True, False])
def test_a_saved_config_keeps_its_choices(has_group, tmp_path):
    config = config_of("paradigm=erp", "model=csp_svm")
    saved = {key: value for key, value in config.items() if has_group or key != "paradigm"}
    OmegaConf.save(saved, tmp_path / "config.yaml")
    (job,) = Composer(tmp_path, "config").jobs([])
    assert job.config == saved | {"paradigm": {"name": "erp" if has_group else "imagery"}}

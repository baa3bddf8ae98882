import json
import shutil

import numpy as np
import pytest
import torch
from safetensors.torch import save_file
from torch import nn

import bcibench
from bcibench.core.errors import BcibenchError
from bcibench.models.networks.custom import CustomNetwork
from tests.support import SMALL

CHANNELS = ["C3", "Cz", "C4"]
X = np.random.default_rng(0).normal(0, 10, (24, 3, 50))
Y = np.array(["a", "b"] * 12)


class Power(nn.Module):
    def __init__(self, n_chans, n_outputs, width=2):
        super().__init__()
        self.spatial, self.norm = nn.Conv1d(n_chans, width, 1), nn.BatchNorm1d(width)
        self.dense = nn.Linear(width, n_outputs)

    def forward(self, x):
        return self.dense(self.norm(self.spatial(x)).var(-1))


def network(**settings):
    known = {"sfreq": 100, "channels": CHANNELS, "random_state": 0, "max_epochs": 2, "validation": 0}
    return CustomNetwork(module=f"{__name__}.Power", **known | settings)


@pytest.fixture
def saved(tmp_path):
    """A folder as Braindecode's save_pretrained lays it out, of a network for four classes."""
    (folder := tmp_path / "saved").mkdir()
    weights = Power(3, 4, width=5).state_dict()
    save_file(weights, folder / "model.safetensors")
    about = {"n_outputs": 4, "width": 5, "sfreq": 100, "chs_info": [{"ch_name": name} for name in CHANNELS]}
    (folder / "config.json").write_text(json.dumps(about))
    return folder, weights


@pytest.mark.parametrize("freeze", [True, False])
def test_training_starts_from_the_checkpoint_and_a_frozen_body_stays(saved, freeze):
    folder, weights = saved
    with pytest.warns(bcibench.BcibenchWarning, match="dense starts afresh"):
        fitted = network(checkpoint=str(folder), freeze=freeze).fit(X, Y)
    body = [name for name in weights if not name.startswith("dense")]
    assert all(np.array_equal(fitted.weights_[name], weights[name]) for name in body) == freeze
    assert np.allclose(fitted.weights_["spatial.weight"], weights["spatial.weight"], atol=0.01)
    shutil.rmtree(folder)
    assert fitted.predict_proba(X).shape == (24, 2)


def test_a_file_whose_last_layer_fits_gives_that_too_and_the_scale_replaces_z_scores(tmp_path):
    original = Power(3, 2).eval()
    torch.save({"state_dict": original.state_dict()}, tmp_path / "start.ckpt")
    fitted = network(checkpoint=str(tmp_path / "start.ckpt"), freeze=True, scale=0.1, learning_rate=1e-9).fit(
        X, Y
    )
    expected = original(torch.tensor(0.1 * X, dtype=torch.float32)).softmax(1).detach()
    assert np.allclose(fitted.predict_proba(X), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sfreq": 250}, "preprocessing.resample=100"),
        ({"channels": ["C4", "Cz", "C3"]}, r"preprocessing.channels=\[C3,Cz,C4\]"),
        ({"arguments": {"width": 3}}, "lacks spatial.weight"),
        ({"checkpoint": "weights/start.pt"}, "does not exist"),
        ({"checkpoint": __file__}, "Cannot read weights"),
        ({"checkpoint": None, "freeze": True}, "random weights"),
    ],
)
def test_what_does_not_fit_is_refused(saved, settings, message):
    with pytest.raises(BcibenchError, match=message):
        network(**{"checkpoint": str(saved[0])} | settings).fit(X, Y)


def test_a_name_on_the_hub_is_pinned_and_the_result_warns_of_what_the_weights_saw(
    saved, tmp_path, monkeypatch
):
    from huggingface_hub import constants

    cached, commit = tmp_path / "hub" / "models--lab--power", "c" * 40
    shutil.copytree(saved[0], cached / "snapshots" / commit)
    (cached / "refs").mkdir()
    (cached / "refs" / "main").write_text(commit)
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(cached.parent))
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", True)
    words = (
        "dataset=motor",
        "preprocessing.resample=100",
        "preprocessing.channels=[C3,Cz,C4]",
        "figures=minimal",
    )
    quiet = "mlflow.enabled=false", "n_jobs=1", f"output_dir={tmp_path}"
    result = bcibench.run(
        *words, *SMALL, *quiet, model=network(checkpoint="lab/power", sfreq=None, channels=None)
    )
    assert result.config["model"]["checkpoint"] == f"lab/power@{commit}"
    assert any("may have seen the test data" in doubt for doubt in result.summary["doubts"])
    with pytest.raises(BcibenchError, match="cannot be had from the Hub"):
        network(checkpoint="lab/absent").check_settings()


def test_a_networks_own_argument_is_tuned_and_its_decoder_loads_through_mlflow(tmp_path, monkeypatch):
    import mlflow.pyfunc

    words = (
        "preprocessing=none",
        "tune=grid",
        "tune.space={model.arguments.width:[3,4]}",
        "mlflow.enabled=false",
    )
    with pytest.warns(bcibench.BcibenchWarning, match=f"trust={__name__}.Power"):
        decoder = bcibench.train(
            *words, data=X, labels=Y, sfreq=100, model=network(), output_dir=tmp_path, n_jobs=1
        )
    assert len(decoder.pipeline.model_.weights_["spatial.bias"]) in (3, 4)
    with pytest.raises(BcibenchError, match="BCIBENCH_TRUST"):
        mlflow.pyfunc.load_model(str(decoder.path))
    monkeypatch.setenv("BCIBENCH_TRUST", f"{__name__}.Power")
    assert mlflow.pyfunc.load_model(str(decoder.path)).predict(X).equals(decoder.predict(X))

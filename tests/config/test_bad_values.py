"""Every setting in conf/, given values of the wrong kind: accepted or refused, but never a traceback."""

import copy

import pytest

from bcibench.config.build import build
from bcibench.core.errors import BcibenchError
from tests.support import composer, config_of

WRONG = ("abc", ["a", "b"], [], None, -1, 0.5, True, {"a": "b"})
GROUPS = ("dataset", "cleaning", "alignment", "feature", "model", "evaluation", "tune")
BLOCKS = (*GROUPS, "preprocessing", "cache", "mlflow", "audit")
CHOICES = [("preprocessing", "mu_beta")] + [
    (group, name) for group in GROUPS for name in composer().choices(group)
]


def crashes(config, holder):
    """Which wrong values of the keys in `holder(config)` end in something other than a message."""
    found, n_refused = [], 0
    for key in set(holder(config)) - {"name", "_target_", *BLOCKS}:
        for value in WRONG:
            changed = copy.deepcopy(config)
            holder(changed)[key] = value
            try:
                build(changed)
            except BcibenchError:
                n_refused += 1
            except Exception as error:
                found.append(f"{key}={value}: {error!r}")
    return found, n_refused


@pytest.mark.parametrize(("group", "name"), CHOICES)
def test_a_groups_settings(group, name):
    needed = {"files": "path=.", "bids": "path=.", "moabb": "code=X", "combined": "members=[motor,noise]"}
    config = config_of(
        f"{group}={name}", *([f"dataset.{needed[name]}"] if group == "dataset" and name in needed else [])
    )
    assert crashes(config, lambda config: config[group])[0] == []


@pytest.mark.parametrize("block", [None, "cache", "mlflow"])
def test_top_level_settings(block):
    found, n_refused = crashes(config_of(), lambda config: config[block] if block else config)
    assert found == []
    assert n_refused


def test_a_block_cannot_be_set_as_a_whole():
    with pytest.raises(BcibenchError, match=r"mlflow\.enabled"):
        config_of("mlflow=false")

"""Setting typed values in a composed config, and resolving it."""

import copy
import inspect
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from bcibench.config.catalogue import GROUPS
from bcibench.config.hydra_internals import locate
from bcibench.config.overrides import Override
from bcibench.core.errors import BcibenchError, did_you_mean, listing

Config = dict[str, Any]
_OWN_FILES_KEYS = ("path", "pattern", "events", "marker_column", "unit")
# Where users' own words stand. There, ${x} is text unless the config has a key x.
_TEXT_KEYS = ("dataset", "name", "tags", "output_dir", "data_dir", "decoder_path")


def dotted_keys(config: Config, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every leaf of a config under its dotted key."""
    for key, value in config.items():
        if isinstance(value, dict) and value:
            yield from dotted_keys(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def set_value(config: Config, override: Override) -> None:
    *parents, name = override.key.split(".")
    node, may_add = config, override.prefix.startswith("+")
    for parent in parents:
        if node.get(parent) is None and (may_add or parent in node):
            node[parent], may_add = {}, True
        if not isinstance(node.get(parent), dict):
            raise _unknown_key(config, override.key)
        node = node[parent]
    if name not in node and not may_add:
        raise _unknown_key(config, override.key)
    if name not in node and parents and _is_closed(config, parents):
        raise _unknown_key(config, override.key)
    if not parents and name not in ("study", "tags") and isinstance(node.get(name), dict):
        keys = listing(f"{name}.{key}" for key in node[name])
        raise BcibenchError(f"{name} is a block of settings. Set one of its keys: {keys}.")
    if override.prefix == "~":
        del node[name]
    else:
        node[name] = copy.deepcopy(override.value)


def _unknown_key(config: Config, key: str) -> BcibenchError:
    if key.startswith("dataset.") and key[8:] in _OWN_FILES_KEYS and config["dataset"]["name"] != "files":
        return BcibenchError(
            f"dataset={config['dataset']['name']} has no setting '{key}'. For your own recordings, add dataset=files."
        )
    if key.startswith(("mlflow.tag", "mlflow.run_name")):
        return BcibenchError(f"There is no setting '{key}'. To label a run in MLflow, use name= and tags=.")
    if _can_be_added(config, key):
        return BcibenchError(f"'{key}' is not in the config yet. To add it, write +{key}=...")
    known = [name for name, _ in dotted_keys(config) if ".search" not in name and "_target_" not in name]
    group, _, rest = key.partition(".")
    elsewhere = [name for name in known if name.endswith(f".{rest or group}")]
    hint = (
        f" Did you mean '{elsewhere[0]}'?"
        if elsewhere
        else did_you_mean(key, known if rest else [*known, *config, *GROUPS])
    )
    if rest and group in GROUPS and group in config:
        keys = [name for name in config[group] if name not in ("name", "_target_")]
        hint += f" The keys of {group}={config[group]['name']} are: {listing(keys, 40)}."
    return BcibenchError(f"There is no setting '{key}'.{hint or ' `bcibench run --cfg job` shows them all.'}")


def _can_be_added(config: Config, key: str) -> bool:
    """Whether it names an argument of an estimator, or an entry in a mapping of the user's own."""
    *parents, name = key.split(".")
    node: Any = config
    for parent in parents:
        node = node.get(parent) if isinstance(node, dict) else None
    if not isinstance(node, dict) or "_target_" not in node:
        return isinstance(node, dict) and (len(parents) > 1 or parents == ["tags"])
    try:
        return name in inspect.signature(locate(node["_target_"])).parameters
    except (ImportError, ValueError):
        return False


def resolved(config: Config, hydra: Config | None = None) -> Config:
    """`hydra` is Hydra's own part of the composed config, which `${hydra:runtime.cwd}` and the like read."""
    OmegaConf.register_new_resolver("hydra", partial(_hydra_value, hydra or {}), replace=True)
    try:
        plain: Any = OmegaConf.to_container(
            OmegaConf.create(_with_text_kept(config)), resolve=True, throw_on_missing=True
        )
    except MissingMandatoryValue as error:
        raise BcibenchError(f"{error.full_key} has no value. Set it, as in {error.full_key}=...") from error
    except OmegaConfBaseException as error:
        raise BcibenchError(f"Cannot resolve {error.full_key}: {str(error).splitlines()[0]}") from error
    plain.pop("study", None)
    return plain


def _hydra_value(hydra: Config, key: str) -> Any:
    value = dict(dotted_keys(hydra)).get(key, "???")
    if value == "???":
        raise BcibenchError(
            f"bcibench has no ${{hydra:{key}}}. For the folder of results, use ${{output_dir}}."
        )
    return value


def _is_closed(config: Config, parents: Sequence[str]) -> bool:
    """Whether a key that is added with + in this block would reach no code."""
    if parents[0] in ("mlflow", "cache"):
        return True
    return parents in (["paradigm"], ["alignment"], ["tune"]) and not config[parents[0]].get("_target_")


def _with_text_kept(config: Config) -> Config:
    keys = "|".join(re.escape(str(key)) for key in config)
    not_a_reference = re.compile(rf"(?<!\\)\$\{{(?!\.|[\w.]+:|(?:{keys})[.}}])")

    def escaped(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: escaped(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(escaped, value))
        return not_a_reference.sub(r"\\${", value) if isinstance(value, str) else value

    return config | {key: escaped(config[key]) for key in _TEXT_KEYS if key in config}

"""From a plain config to objects, refusing what cannot work before any data is loaded."""

import inspect
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra._internal.utils import _locate

from bcibench.core.cache import Cache
from bcibench.core.errors import BcibenchError, check_choice, check_number, did_you_mean, listing
from bcibench.core.text import method_name
from bcibench.datasets.base import Dataset
from bcibench.evaluation.loop import Method
from bcibench.evaluation.pipeline import Pipeline
from bcibench.evaluation.tuning import GridSearch
from bcibench.experiment.compose import Config
from bcibench.features.base import Feature
from bcibench.features.external import ExternalFeature
from bcibench.preprocessing.settings import Preprocessing
from bcibench.results.folder import output_dir

_NOT_ARGUMENTS = ("name", "_target_", "search")
_FEATURES_BY_LAYOUT = {
    "signal": "feature=time",
    "spectrum": "feature=psd or cpsd",
    "image": "model=asps_cnn2d or daot_cnn2d",
    "vector": "feature=csp",
}


@dataclass(frozen=True)
class Experiment:
    """The objects that a config stands for."""

    config: Config
    dataset: Dataset
    preprocessing: Preprocessing
    method: Method
    cache: Cache

    @property
    def output_dir(self) -> Path:
        return output_dir(self.config)

    @property
    def name(self) -> str:
        """Such as `hyper hypercsp_svm intra_subject`."""
        names = {group: self.config[group]["name"] for group in ("dataset", "feature", "model", "evaluation")}
        return f"{names['dataset']} {method_name(names['feature'], names['model'])} {names['evaluation']}"


def instantiate(group: str, node: Config, target: Any = None, **context: Any) -> Any:
    """Call a node's `_target_` with its keys, and with those of `context` that it has arguments for."""
    target = target or _target(group, node)
    arguments = {
        key: _built(f"{group}.{key}", value) for key, value in node.items() if key not in _NOT_ARGUMENTS
    }
    signature = inspect.signature(target)
    known = list(signature.parameters)
    arguments = {key: value for key, value in context.items() if key in known} | arguments
    try:
        signature.bind(**arguments)
    except TypeError as error:
        for key in arguments:
            if key not in known:
                hint = did_you_mean(str(key), known) or f" Its keys are: {listing(known, 40)}."
                raise BcibenchError(f"There is no setting '{group}.{key}'.{hint}") from error
        raise BcibenchError(f"{group}={node.get('name')} is {error}.") from error
    return target(**arguments)


def _target(group: str, node: Config) -> Any:
    if not node.get("_target_"):
        raise BcibenchError(
            f"{group}={node.get('name')} has no _target_. Start its file from a choice that exists, "
            f"with `defaults: [CHOICE, _self_]`; `bcibench list {group}` shows them."
        )
    try:
        return _locate(str(node["_target_"]))
    except (ImportError, ValueError) as error:
        raise BcibenchError(
            f"{group}._target_ is {node.get('_target_')!r}, which cannot be imported "
            f"({error.__cause__ or error}). Its module must be installed or lie in --config-dir."
        ) from error


def _built(key: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_built(key, item) for item in value]
    return instantiate(key, value) if isinstance(value, dict) and "_target_" in value else value


def build(config: Config) -> Experiment:
    _check_top_level(config)
    fill_mode_defaults(config)
    dataset = instantiate("dataset", config["dataset"])
    if not isinstance(dataset, Dataset):
        raise BcibenchError("dataset._target_ must name a subclass of bcibench.datasets.base.Dataset.")
    preprocessing = instantiate("preprocessing", config["preprocessing"], Preprocessing)
    pipeline = _pipeline(config)
    protocol = instantiate("evaluation", config["evaluation"], seed=config["seed"])
    alignment = instantiate("alignment", config["alignment"]) if config["alignment"].get("_target_") else None
    method = Method(pipeline, protocol, _search(config, pipeline), config["seed"], alignment)
    _check_combination(config, dataset, method)
    cache = Cache(Path(str(config["cache"]["dir"])).expanduser(), config["cache"]["max_gb"] * 1e9)
    return Experiment(config, dataset, preprocessing, method, cache)


def _check_top_level(config: Config) -> None:
    if "analysis" in config:
        raise BcibenchError("An analysis has a command of its own. Use `bcibench analyze analysis=...`.")
    check_number("seed", config["seed"], 0, 2**32 - 1, integer=True)
    check_number("n_jobs", config["n_jobs"], integer=True)
    check_number("cache.max_gb", config["cache"]["max_gb"], 0)
    check_choice("figures", config["figures"], ("auto", "all", "minimal"))
    check_choice("mlflow.enabled", config["mlflow"]["enabled"], (True, False))
    for key in "allow_leak", "rerun":
        check_choice(key, config[key], (True, False))


def _pipeline(config: Config) -> Pipeline:
    steps = {}
    for group, needed in ("feature", "transform"), ("model", "predict"):
        estimator = steps[group] = instantiate(group, config[group])
        if not all(hasattr(estimator, name) for name in ("fit", "get_params", needed)):
            raise BcibenchError(f"{group}._target_ must name a scikit-learn estimator with fit and {needed}.")
    feature = steps["feature"]
    pipeline = Pipeline(feature if isinstance(feature, Feature) else ExternalFeature(feature), steps["model"])
    pipeline.check_settings()
    return pipeline


def fill_mode_defaults(config: Config) -> None:
    """Write into `config` the defaults that follow the mode, so that the record shows them."""
    for group in "feature", "model":
        node = config[group]
        if by_mode := getattr(_target(group, node), "mode_defaults", None):
            check_choice(f"{group}.mode", node.get("mode", "sound"), by_mode)
            defaults = by_mode[node.get("mode", "sound")]
            node |= {key: _as_yaml(defaults[key]) for key in node if node[key] is None and key in defaults}


def _as_yaml(value: Any) -> Any:
    return [_as_yaml(item) for item in value] if isinstance(value, list | tuple) else value


def _search(config: Config, pipeline: Pipeline) -> GridSearch | None:
    node = config["tune"]
    if not node.get("_target_"):
        return None
    if node.get("space") is None:
        spaces = {group: config[group].get("search") or {} for group in ("feature", "model")}
        node["space"] = {
            f"{group}.{key}": values for group in spaces for key, values in spaces[group].items()
        }
    search = instantiate("tune", node, seed=config["seed"])
    for key in search.space:
        for value in search.sample_values(key):
            candidate = pipeline.with_settings({key: value})
            candidate.check_settings()
            if _shape_of(candidate.feature) != _shape_of(pipeline.feature):
                raise BcibenchError(f"{key} changes what kind of run this is, so sweep it with -m instead.")
    return search


def _shape_of(feature: Feature) -> tuple[Any, ...]:
    return feature.leaks(), feature.splits_heads(), feature.layout()


def _check_combination(config: Config, dataset: Dataset, method: Method) -> None:
    feature, layouts = method.pipeline.feature, method.pipeline.layouts()
    feature_name, model_name = config["feature"]["name"], config["model"]["name"]
    if feature.multi_head and dataset.n_heads() == 1:
        raise BcibenchError(
            f"feature={feature_name} needs two or more heads, but dataset={config['dataset']['name']} gives one. "
            "Use feature=csp, or a data set of pairs such as dataset=hyper."
        )
    if layouts is not None and feature.layout() not in layouts:
        raise BcibenchError(
            f"model={model_name} takes a {' or '.join(layouts)} per trial, but feature={feature_name} gives a "
            f"{feature.layout()}. Use {', or '.join(_FEATURES_BY_LAYOUT[layout] for layout in layouts)}; "
            f"feature={feature_name} works with lda, svm, knn, logreg, ffnn and lvq."
        )
    if (classes := dataset.class_names()) and not config["preprocessing"].get("phases"):
        for step in feature, method.pipeline.model:
            if hasattr(step, "check_classes"):
                step.check_classes(classes)
    if method.leaks() and not config["allow_leak"]:
        raise BcibenchError(
            f"This run would leak: {' '.join(method.leaks())} To run it anyway, set allow_leak=true."
        )

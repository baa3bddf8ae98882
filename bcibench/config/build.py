"""From a plain config to objects, refusing what cannot work before any data is loaded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sklearn.base import is_regressor

from bcibench.config.compose import TRIALS_AS_FEATURE, Config, run_name
from bcibench.config.objects import OBJECT, instantiate, target_of
from bcibench.core.cache import Cache
from bcibench.core.errors import BcibenchError, check_choice, check_flag, check_number, warn
from bcibench.datasets.base import Dataset
from bcibench.evaluation.method import Method
from bcibench.evaluation.pipeline import Pipeline
from bcibench.evaluation.tuning import GridSearch, split_settings
from bcibench.features.base import Feature
from bcibench.features.external import as_feature, first_step, takes_matrices
from bcibench.preprocessing.settings import Preprocessing
from bcibench.results.folder import output_dir
from bcibench.results.labels import label_keys

_FEATURES_BY_LAYOUT = {
    "signal": "feature=time",
    "spectrum": "feature=psd or cpsd",
    "image": "model=asps_cnn2d or daot_cnn2d",
    "vector": "feature=csp",
    "covariance": "feature=covariance",
    "score": "feature=auto, cca, fbcca or trca",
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
        return run_name(self.config)


def build(config: Config, objects: Mapping[str, Any] | None = None) -> Experiment:
    """`objects` are those that were given in Python."""
    _check_top_level(config)
    fill_mode_defaults(config)
    dataset = instantiate("dataset", config["dataset"], objects=objects)
    if not isinstance(dataset, Dataset):
        raise BcibenchError("dataset._target_ must name a subclass of bcibench.datasets.base.Dataset.")
    cleaning = instantiate("cleaning", config["cleaning"]) if config["cleaning"].get("_target_") else None
    preprocessing = instantiate("preprocessing", config["preprocessing"], Preprocessing, cleaning=cleaning)
    pipeline = _pipeline(config, objects)
    protocol = instantiate("evaluation", config["evaluation"], seed=config["seed"])
    alignment = instantiate("alignment", config["alignment"]) if config["alignment"].get("_target_") else None
    search = _search(config, pipeline)
    if search is not None:
        preprocessing = _covering(preprocessing, search)
    method = Method(
        pipeline,
        protocol,
        search,
        config["seed"],
        alignment,
        config.get("guard_folds", False),
        cleaning is not None,
    )
    _check_combination(config, dataset, method)
    cache = Cache(Path(str(config["cache"]["dir"])).expanduser(), config["cache"]["max_gb"] * 1e9)
    return Experiment(config, dataset, preprocessing, method, cache)


def worker_count(experiments: Sequence[Experiment]) -> int:
    """`n_jobs`. Left at its default, it is 1 for work on a GPU, where each worker would open a context of its own."""
    n_jobs = experiments[0].config["n_jobs"]
    models = [experiment.method.pipeline.model for experiment in experiments]
    if n_jobs == -1 and any(hasattr(model, "uses_gpu") and model.uses_gpu() for model in models):
        return 1
    return n_jobs


def _check_top_level(config: Config) -> None:
    if "analysis" in config:
        raise BcibenchError("An analysis has a command of its own. Use `bcibench analyze analysis=...`.")
    label_keys(config, "", [])
    check_number("seed", config["seed"], 0, 2**32 - 1, integer=True)
    check_number("n_jobs", config["n_jobs"], integer=True)
    check_number("cache.max_gb", config["cache"]["max_gb"], 0)
    check_choice("figures", config["figures"], ("auto", "all", "minimal"))
    check_flag("mlflow.enabled", config["mlflow"]["enabled"])
    for key in "allow_leak", "rerun", "balance_classes", "guard_folds", "vector_figures":
        check_flag(key, config.get(key, False))


def _pipeline(config: Config, objects: Mapping[str, Any] | None) -> Pipeline:
    model = _estimator(config, "model", "predict", objects)
    if getattr(model, "is_pretrained", False):
        config["model"]["checkpoint"] = model.pin_checkpoint()
    flatten = config["model"].get("flatten")
    check_choice("model.flatten", flatten, (None, True, False))
    if config["feature"]["name"] == "csp" and (
        flatten is False or (flatten is None and takes_matrices(model))
    ):
        warn(
            f"{type(first_step(model)).__name__} cannot take CSP's vectors, so it gets the trials themselves."
        )
        config["feature"] = dict(TRIALS_AS_FEATURE)
    feature = as_feature(_estimator(config, "feature", "transform", objects))
    is_sound = all(
        config[group].get("mode") not in ("published", "released") for group in ("feature", "model")
    )
    pipeline = Pipeline(
        feature, model, flatten=flatten, balance=config.get("balance_classes", False) and is_sound
    )
    pipeline.check_settings()
    return pipeline


def _estimator(config: Config, group: str, needed: str, objects: Mapping[str, Any] | None) -> Any:
    estimator = instantiate(group, config[group], objects=objects)
    if not all(hasattr(estimator, name) for name in ("fit", "get_params", needed)):
        raise BcibenchError(f"{group}._target_ must name a scikit-learn estimator with fit and {needed}.")
    if group == "model" and hasattr(estimator, "__sklearn_tags__") and is_regressor(estimator):
        raise BcibenchError(
            f"The model {type(estimator).__name__} is a regressor, and bcibench classifies: it predicts no numbers. "
            "Choose a classifier, and make classes of the numbers with dataset.bins."
        )
    return estimator


def fill_mode_defaults(config: Config) -> None:
    """Write into `config` the defaults that follow the mode, so that the record shows them."""
    for group in "feature", "model":
        node = config[group]
        target, defaults = None if OBJECT in node else target_of(group, node), {}
        if target and hasattr(target, "defaults_given"):
            defaults = target.defaults_given(node)
        elif by_mode := getattr(target, "mode_defaults", None):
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
    if node.get("real_ranges") and isinstance(node["space"], dict):
        node["space"] = {key: _real_if_meant(span, key, pipeline) for key, span in node["space"].items()}
    search = instantiate("tune", node, seed=config["seed"])
    for key in split_settings(search.space)[1]:
        for value in search.sample_values(key):
            candidate = pipeline.with_settings({key: value})
            candidate.check_settings()
            if _shape_of(candidate.feature) != _shape_of(pipeline.feature):
                raise BcibenchError(f"{key} changes what kind of run this is, so sweep it with -m instead.")
    return search


def _covering(preprocessing: Preprocessing, search: GridSearch) -> Preprocessing:
    """With an epoch that spans all that the search tries. It decides which trials there are, and which overlap."""
    candidates = [replace(preprocessing, **changes) for changes in search.preprocessings()]
    if "preprocessing.epoch" not in search.space:
        return preprocessing
    if preprocessing.window is not None or any(own.epoch is None for own in candidates):
        raise BcibenchError(
            "To tune preprocessing.epoch, give each as [start,stop], and set no preprocessing.window."
        )
    epoch = [min(own.epoch[0] for own in candidates), max(own.epoch[1] for own in candidates)]
    return replace(preprocessing, epoch=epoch, extend_to=None, fit_epoch=False)


def _real_if_meant(span: Any, key: str, pipeline: Pipeline) -> Any:
    """A range with its ends as real numbers, if the setting is one now or the range is a share, 0 to 1."""
    if key.startswith("preprocessing."):
        return span
    if not isinstance(span, dict) or not all(type(span.get(end)) is int for end in ("low", "high")):
        return span
    is_share = (span["low"], span["high"]) == (0, 1)
    if is_share or isinstance(pipeline.setting(key), float):
        return span | {"low": float(span["low"]), "high": float(span["high"])}
    return span


def _shape_of(feature: Feature) -> tuple[Any, ...]:
    return feature.leaks(), feature.splits_heads(), feature.layout()


def _check_combination(config: Config, dataset: Dataset, method: Method) -> None:
    feature, layouts = method.pipeline.feature, method.pipeline.layouts()
    feature_name, model_name = config["feature"]["name"], config["model"]["name"]
    if feature.multi_head and not feature.takes_one_head and dataset.n_heads() == 1:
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

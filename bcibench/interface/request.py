"""From the arguments of a call to its jobs."""

import os
import pickle
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bcibench.config.catalogue import group_of
from bcibench.config.compose import TRIALS_AS_FEATURE, Composer, Config, Job
from bcibench.config.overrides import Override
from bcibench.core.errors import BcibenchError
from bcibench.core.parallel import can_fork
from bcibench.results.settings import as_typed

PathLike = str | os.PathLike[str]
# Arguments that describe `data`, and the keys of its config.
_ABOUT_DATA = {
    "sfreq": "sfreq",
    "tmin": "tmin",
    "channels": "channel_names",
    "events": "events",
    "unit": "unit",
}


def open_composer(
    words: Sequence[PathLike],
    config_dir: PathLike | None = None,
    config_name: str | None = None,
    config_path: PathLike | None = None,
) -> tuple[Composer, list[str]]:
    """Also returns the overrides, less a leading YAML file, which is a whole config or one group's choice."""
    for word in words:
        if not isinstance(word, str | os.PathLike):
            raise BcibenchError(
                f"Overrides are text, such as 'model=csp_lda', but one is a {type(word).__name__}. "
                "Give them one by one, and objects as data=, feature= or model=."
            )
    overrides = [os.fspath(word) for word in words]
    folder, path = (
        None if place is None else Path(place).expanduser() for place in (config_dir, config_path)
    )
    first = overrides[0] if overrides else ""
    if first.endswith((".yaml", ".yml")) and ("=" not in first or Path(first).is_file()):
        file = Path(first).expanduser()
        if not file.is_file():
            raise BcibenchError(f"The config file '{file}' does not exist.")
        if group := group_of(file):
            return Composer(folder, config_name, path, (group, file)), overrides[1:]
        return Composer(folder, file.name, file.parent), overrides[1:]
    return Composer(folder, config_name, path), overrides


@contextmanager
def as_library() -> Iterator[None]:
    """Leaves the import path as it was, and reports a failure of the disk like any other mistake."""
    import_path = list(sys.path)
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise BcibenchError(str(error)) from error
    finally:
        sys.path[:] = import_path


@contextmanager
def requested(words: Sequence[PathLike], **inputs: Any) -> Iterator[tuple[Composer, list[Job]]]:
    """The jobs that the arguments of `bcibench.run` stand for. Their data lasts until the block ends."""
    with as_library(), ExitStack() as stack:
        places = {name: inputs.pop(name, None) for name in ("config_dir", "config_name", "config_path")}
        composer, typed = open_composer(words, **places)
        objects: dict[str, Any] = {}
        nodes = _estimator_nodes(inputs, typed, objects)
        data, labels = inputs.pop("data", None), inputs.pop("labels", None)
        about = {
            key: value for name, key in _ABOUT_DATA.items() if (value := inputs.pop(name, None)) is not None
        }
        if data is not None:
            _refuse_both("dataset", "data", typed)
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="bcibench-")))
            nodes["dataset"] = _dataset_node(data, labels, about, folder, objects)
        elif labels is not None or about:
            raise BcibenchError(
                "labels, sfreq, tmin, channels, events and unit describe data=, which is missing."
            )
        settings = [_override(key, value) for key, value in inputs.items() if value is not None]
        jobs = composer.jobs([*typed, *settings], sweep=True, nodes=nodes)
        if not _can_be_sent(objects):
            jobs = [replace(job, config=job.config | {"n_jobs": 1}) for job in jobs]
        yield composer, [replace(job, objects=objects) for job in jobs]


def only_job(jobs: Sequence[Job], refusal: str) -> Job:
    if len(jobs) > 1:
        example = " ".join(map(str, jobs[0].swept))
        raise BcibenchError(
            f"{refusal}, but these settings make {len(jobs)}. Choose one, as with {example}, "
            "or write a list in brackets."
        )
    return jobs[0]


def _override(key: str, value: Any) -> Override | str:
    if isinstance(value, str) and not key.endswith(("dir", "path", "name", "tags")):
        return f"{key}={value}"
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    return Override(key, value, as_typed(value))


def _is_typed(group: str, typed: Sequence[str]) -> bool:
    return any(word.lstrip("+").startswith(f"{group}=") for word in typed)


def _refuse_both(group: str, argument: str, typed: Sequence[str]) -> None:
    if _is_typed(group, typed):
        raise BcibenchError(f"Give either the override '{group}=...' or the argument {argument}=, not both.")


def _estimator_nodes(inputs: dict[str, Any], typed: Sequence[str], objects: dict[str, Any]) -> Config:
    """Takes estimators out of `inputs`; names of choices stay there."""
    nodes = {}
    for group, needed in ("feature", "transform"), ("model", "predict"):
        if isinstance(inputs.get(group), str | None):
            continue
        from bcibench.config.objects import described
        from bcibench.features.external import first_step

        estimator = inputs.pop(group)
        _refuse_both(group, group, typed)
        if isinstance(estimator, type) or not all(
            hasattr(estimator, n) for n in ("fit", "get_params", needed)
        ):
            raise BcibenchError(
                f"{group}= takes a name, or a scikit-learn estimator with fit and {needed}, not {estimator!r:.80}."
            )
        steps = getattr(estimator, "steps", None)
        parts = [step for _, step in steps] if isinstance(steps, list) else [estimator]
        name = "_".join(type(part).__name__.lower() for part in parts)
        nodes[group] = {"name": name, **described(estimator, objects)}
        if group == "model":
            first = type(first_step(estimator))
            wants_vectors = first.__module__.startswith(("sklearn.", "bcibench.models."))
            if "feature" not in nodes and not inputs.get("feature") and not _is_typed("feature", typed):
                nodes["feature"] = TRIALS_AS_FEATURE
            if "feature" in nodes and (not wants_vectors or first.__name__ == "FunctionTransformer"):
                nodes[group]["flatten"] = False
    return nodes


def _dataset_node(data: Any, labels: Any, about: Config, folder: Path, objects: dict[str, Any]) -> Config:
    import numpy as np

    from bcibench.config.objects import kept_aside
    from bcibench.datasets.in_memory import InMemory, set_aside

    about = {k: v.tolist() if isinstance(v, np.ndarray | np.generic) else v for k, v in about.items()}
    dataset = InMemory(**about)
    recordings, classes = set_aside(data, labels, dataset, folder)
    dataset.events = dataset.events or {name: name for name in classes} or None
    n_people = len({run.subject for run in recordings})
    description = f"{len(recordings)} recording(s) of {n_people} subject(s)"
    node = {"name": "in_memory", "_target_": f"{InMemory.__module__}.{InMemory.__qualname__}"}
    return node | vars(dataset) | {"recordings": kept_aside(recordings, description, objects)}


def _can_be_sent(objects: dict[str, Any]) -> bool:
    """Whether worker processes could rebuild them. Only a forked one knows the caller's own classes."""
    try:
        return b"__main__" not in pickle.dumps(objects) or can_fork()
    except (pickle.PicklingError, AttributeError, TypeError):
        return False

"""Config nodes to objects, and users' objects to config nodes."""

import inspect
import re
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from bcibench.config.compose import Config
from bcibench.config.hydra_internals import locate
from bcibench.core.errors import BcibenchError, did_you_mean, listing

# Stands, with a description, for an object that was given in Python and that no config can spell out.
OBJECT = "_object_"
_NOT_ARGUMENTS = ("name", "_target_", "_args_", "search", "flatten")
# Where scikit-learn wants a list of named steps. A config has a mapping, so that each step has a key.
_NAMED_STEPS = ("steps", "transformer_list", "estimators")


def instantiate(
    group: str, node: Config, target: Any = None, objects: Mapping[str, Any] | None = None, **context: Any
) -> Any:
    """Call a node's `_target_` with its keys, and with those of `context` that it has arguments for.

    Args:
        objects: What the nodes marked with OBJECT stand for.
    """
    if OBJECT in node:
        if node[OBJECT] not in (objects or {}):
            raise BcibenchError(
                f"{group} was given in Python ({node[OBJECT]}), so this config alone cannot repeat the run. "
                "Pass it to bcibench.run again."
            )
        return (objects or {})[node[OBJECT]]
    target = target or target_of(group, node)
    signature = inspect.signature(target)
    known = list(signature.parameters)
    arguments = {key: value for key, value in context.items() if key in known}
    for key, value in node.items():
        if key not in _NOT_ARGUMENTS or (key == "flatten" and key in known):
            arguments[key] = _built(f"{group}.{key}", value, objects)
        if key in _NAMED_STEPS and isinstance(value, dict) and not target.__module__.startswith("bcibench."):
            arguments[key] = list(arguments[key].items())
    positional = _built(group, node.get("_args_", []), objects)
    try:
        signature.bind(*positional, **arguments)
    except TypeError as error:
        for key in arguments:
            if key not in known:
                hint = did_you_mean(str(key), known) or f" Its keys are: {listing(known, 40)}."
                raise BcibenchError(f"There is no setting '{group}.{key}'.{hint}") from error
        raise BcibenchError(f"{group}={node.get('name')} is {error}.") from error
    return target(*positional, **arguments)


def target_of(group: str, node: Config) -> Any:
    if not node.get("_target_"):
        raise BcibenchError(
            f"{group}={node.get('name')} has no _target_. Start its file from a choice that exists, "
            f"with `defaults: [CHOICE, _self_]`; `bcibench list {group}` shows them."
        )
    try:
        return locate(str(node["_target_"]))
    except (ImportError, ValueError) as error:
        raise BcibenchError(
            f"{group}._target_ is {node.get('_target_')!r}, which cannot be imported "
            f"({error.__cause__ or error}). Its module must be installed or lie in --config-dir."
        ) from error


def _built(key: str, value: Any, objects: Mapping[str, Any] | None) -> Any:
    if isinstance(value, list):
        return [_built(key, item, objects) for item in value]
    if not isinstance(value, dict):
        return value
    if "_target_" in value or OBJECT in value:
        return instantiate(key, value, objects=objects)
    return {name: _built(f"{key}.{name}", item, objects) for name, item in value.items()}


def described(value: Any, objects: dict[str, Any]) -> Any:
    """The config that builds `value` again. Parts that none can are put in `objects`, and marked."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float) or (type(value) is str and "${" not in value):
        return value
    if type(value) is list:
        return [described(item, objects) for item in value]
    if type(value) is dict and all(type(key) is str for key in value):
        return {key: described(item, objects) for key, item in value.items()}
    if not hasattr(value, "get_params") or not (path := _import_path(type(value))):
        return kept_aside(value, " ".join(repr(value).split()), objects)
    node = {"_target_": path}
    for key, item in value.get_params(deep=False).items():
        if key in _NOT_ARGUMENTS:
            return kept_aside(value, " ".join(repr(value).split()), objects)
        default = inspect.signature(type(value)).parameters.get(key)
        if type(item) is tuple and default and item is default.default:
            continue  # a config has no tuples, and some estimators insist on one
        is_steps = key in _NAMED_STEPS and isinstance(item, list) and all(len(step) == 2 for step in item)
        node[key] = described(dict(item) if is_steps else item, objects)
    return node


def kept_aside(value: Any, description: str, objects: dict[str, Any]) -> Config:
    label = re.sub(" at 0x[0-9a-fA-F]+", "", description)[:200].replace("${", "$ {")
    if label in objects:
        label += f" ({len(objects) + 1})"
    objects[label] = value
    return {OBJECT: label}


def _import_path(kind: type) -> str | None:
    """None for a class that another process could not import."""
    module = kind.__module__
    is_there = getattr(sys.modules.get(module), kind.__qualname__, None) is kind
    return f"{module}.{kind.__qualname__}" if is_there and module != "__main__" else None


def given_in_python(node: Any, key: str = "") -> list[str]:
    """The dotted keys of a config that stand for objects."""
    if isinstance(node, dict) and OBJECT in node:
        return [key]
    items = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    return [found for name, item in items for found in given_in_python(item, f"{key}.{name}".lstrip("."))]

"""The public import paths of earlier releases. Programs, saved configs and decoders still use them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# Below `bcibench`. A package stands for all the modules in it.
MODULES = {
    "analysis.analyze": "analysis",
    "models.linear_svm": "models.classic",
    "models.standardized": "models.classic",
    "online": "decoders",
}


def current_name(path: str) -> str:
    """Today's form of an import path; one that never moved is returned as it is."""
    for old, new in MODULES.items():
        if f"{path}.".startswith(f"bcibench.{old}."):
            return path.replace(old, new, 1)
    return path


class _OldNames:
    """An import hook that gives, under an old name, a view of the module that has taken its place."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if (new := current_name(name)) == name:
            return None
        if find_spec(new) is None:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, view: ModuleType) -> None:
        members = vars(import_module(current_name(view.__name__)))
        vars(view).update({name: value for name, value in members.items() if not name.startswith("__")})


def keep_old_names() -> None:
    sys.meta_path.append(_OldNames())

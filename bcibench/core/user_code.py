"""Finding out, without running it, what a user's module depends on: other modules, libraries and files."""

import dis
import os
import sys
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType
from typing import Any

from bcibench.core.digests import digest, file_digest

# `own_code_digest` covers these already.
_COVERED = ("bcibench", "numpy", "scipy", "sklearn", "torch", "mne", "pandas")
_CHOOSES_CODE = {"__import__", "import_module", "spec_from_file_location", "run_path", "run_module"}


class Unidentifiable(Exception):
    """Something may change an answer, and there is no way to see whether it has changed."""


@dataclass(frozen=True)
class Uses:
    """What a piece of code names, in its nested functions too: globals, imported modules, and texts."""

    names: tuple[str, ...]
    modules: tuple[str, ...]
    texts: tuple[str, ...]

    def outside(self, *folders: Path) -> list[Any]:
        """The content of the files and environment variables that its texts name."""
        paths = [os.path.join(folder, text) for text in self.texts for folder in folders]  # noqa: PTH118
        files = [file_digest(Path(path)) for path in paths if os.path.isfile(path)]  # noqa: PTH113
        return files + [os.environ[text] for text in self.texts if text.isascii() and text in os.environ]


@lru_cache(maxsize=4096)
def uses_of(code: CodeType, package: str | None) -> Uses:
    """`package` is where its relative imports start from."""
    names: list[str] = []
    modules: list[str] = []
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for position, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            names.append(step.argval)
        elif step.opname == "IMPORT_NAME":
            level, members = steps[position - 2].argval, steps[position - 1].argval
            module = resolve_name("." * level + step.argval, package)
            modules += [module, *(f"{module}.{member}" for member in members or ())]
    if choosers := (_CHOOSES_CODE & set(code.co_names)) | ({"eval", "exec"} & set(names)):
        raise Unidentifiable(f"{Path(code.co_filename).name} calls {min(choosers)}")
    constants = [item for own in code.co_consts for item in (own if isinstance(own, tuple) else [own])]
    texts = [constant for constant in constants if isinstance(constant, str)]
    for constant in constants:
        if isinstance(constant, CodeType):
            inner = uses_of(constant, package)
            names += inner.names
            modules += inner.modules
            texts += inner.texts
    return Uses(*(tuple(dict.fromkeys(found)) for found in (names, modules, texts)))


def is_users(module: str) -> bool:
    """Whether its code can change while every installed version stays the same."""
    package = module.partition(".")[0]
    return not _is_covered(package) and not _installed(package)


def module_of_path(text: str) -> str | None:
    """The module that an import path such as `my_networks.Tiny` leads into; None for any other text."""
    parts = text.replace(":", ".").split(".")
    if len(parts) < 2 or not all(part.isidentifier() for part in parts) or _is_covered(parts[0]):
        return None
    candidates = [".".join(parts[:length]) for length in range(len(parts), 0, -1)]
    return next((name for name in candidates if _spec(name) is not None), None)


def sources(*modules: str) -> dict[str, Any]:
    """A digest for each of these modules, and for all that the user's own among them import."""
    found: dict[str, Any] = {}
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        package = name.partition(".")[0]
        if name in found or _is_covered(package) or (spec := _spec(name)) is None:
            continue
        file = Path(spec.origin or "")
        found[name] = [_installed(package), file_digest(file) if file.is_file() else None]
        if is_users(name) and file.suffix == ".py":
            uses = uses_of(_compiled(file, file_digest(file)), spec.parent)
            found[name] += uses.outside(Path.cwd(), file.parent)
            waiting += [*uses.modules, name.rpartition(".")[0] or name]
    return found


@lru_cache(maxsize=4096)
def _compiled(file: Path, _content: str) -> CodeType:
    return compile(file.read_bytes(), file, "exec", dont_inherit=True)


def _is_covered(package: str) -> bool:
    return package in _COVERED or (package != "__main__" and package in sys.stdlib_module_names)


def _spec(name: str) -> ModuleSpec | None:
    """Where a module lies, found without importing its package. A script and a notebook lie nowhere."""
    if name in ("__main__", "__mp_main__"):
        return None
    if name in sys.modules:
        return getattr(sys.modules[name], "__spec__", None)
    parent, _, last = name.rpartition(".")
    if not parent:
        return find_spec(name)
    above = _spec(parent)
    if above is None or above.submodule_search_locations is None:
        return None
    if (spec := PathFinder.find_spec(last, list(above.submodule_search_locations))) is not None:
        spec.name = name
    return spec


def _installed(package: str) -> str | None:
    """A digest of the installed library that holds this package; None if it lies elsewhere."""
    spec = _spec(package)
    places = [spec.origin, *(spec.submodule_search_locations or ())] if spec else []
    if not any({"site-packages", "dist-packages"} & set(Path(place or "").parts) for place in places):
        return None
    return _library_digest(package)


@cache
def _library_digest(package: str) -> str | None:
    """RECORD has a checksum for each file, so a package that was installed again under its old version differs."""
    libraries = [metadata.distribution(name) for name in _libraries_by_package().get(package, ())]
    return digest([(own.version, own.read_text("RECORD")) for own in libraries]) if libraries else None


@cache
def _libraries_by_package() -> Any:
    return metadata.packages_distributions()

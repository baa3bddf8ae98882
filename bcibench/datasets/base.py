"""What a data set must offer: a list of runs, and a way to read one."""

import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from bcibench.core.digests import digest, file_digest
from bcibench.core.errors import BcibenchError, check_number, listing
from bcibench.core.identity import identify
from bcibench.core.recording import Recording
from bcibench.core.user_code import is_users
from bcibench.core.values import as_list


@dataclass(frozen=True)
class Run:
    """One recording of one subject, not yet read.

    Attributes:
        files: Every file that reading it opens. Their bytes key the cache.
        details: Anything else that `Dataset.read` needs, as JSON values. It keys the cache too.
        names: What messages call its leading files, where their own names would not tell them apart.
        is_anonymous: Nothing said whose it is, so `subject` is a stand-in.
    """

    subject: str
    session: str
    run: str
    files: tuple[Path, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    names: tuple[str, ...] = ()
    is_anonymous: bool = False


@dataclass(kw_only=True)
class Dataset(ABC):
    """Subclasses are keyword-only dataclasses whose fields are the keys of their config.

    Building one only checks settings; files are touched from `runs` on.

    Attributes:
        subjects: The subjects to keep; None keeps all.
        heads: The heads to keep, counted from 0; None keeps all.
    """

    simulated: ClassVar[bool] = False
    # Fields that choose which runs are read, and so leave the cached trials of each run valid.
    selection_fields: ClassVar[tuple[str, ...]] = ("subjects", "path", "data_dir")
    # Fields that a release added. While they are None, runs keep the digests that they had before.
    later_fields: ClassVar[tuple[str, ...]] = ()

    subjects: Sequence[int | str] | None = None
    heads: Sequence[int] | None = None

    @abstractmethod
    def runs(self) -> list[Run]:
        """The runs of the chosen subjects, each subject's in recording order. May download."""

    @abstractmethod
    def read(self, run: Run) -> list[Recording]:
        """A recording per head, whose events carry class names."""

    def notice(self) -> str:
        """Printed once per command: credit and licence, or what is simulated."""
        return ""

    def doubts(self, runs: Sequence[Run]) -> list[str]:
        """Sentences on whether the subjects of these runs are who they seem, for the reader of a score."""
        return []

    def paradigm(self) -> str | None:
        """The choice of `paradigm` that its source states, if it states one."""
        return None

    def class_names(self) -> list[str] | None:
        """The classes in display order, if known without reading. Each must then turn up in the trials."""
        return None

    def marker_classes(self) -> dict[str, str] | None:
        """The class of each marker in its files, for a saved decoder; None if markers are the class names."""
        return None

    def recorded_heads(self) -> int | None:
        """Heads per run before `heads` chooses among them; None if only reading can tell."""
        return 1

    def n_heads(self) -> int | None:
        return self.recorded_heads() if self.heads is None else len(self._kept_heads(self.recorded_heads()))

    def load(self, run: Run) -> list[Recording]:
        """The recordings of the chosen heads."""
        recordings = self.read(run)
        if self.heads is None:
            return recordings
        return [recordings[head] for head in self._kept_heads(len(recordings))]

    def reading_settings(self) -> dict[str, Any]:
        """The settings that decide what `load` returns for a given run."""
        settings = {
            f.name: getattr(self, f.name) for f in fields(self) if f.name not in self.selection_fields
        }
        return {
            key: value for key, value in settings.items() if value is not None or key not in self.later_fields
        }

    def reading_code(self) -> list[Any]:
        """What else, beside its class and those settings, can change what `load` returns."""
        return []

    def choose_subjects(self, available: Sequence[str]) -> list[str]:
        """Those of `available` that `subjects` asks for, in their given order."""
        if self.subjects is None:
            return list(available)
        chosen = set()
        for wanted in map(str, as_list(self.subjects)):
            matches = matching_names(wanted, available)
            if len(matches) != 1:
                hint = " Write several as a list, such as [1,2,3]." if re.search(r"\d\W+\d", wanted) else ""
                raise BcibenchError(
                    f"dataset.subjects asks for '{wanted}', but the subjects are: {listing(available)}.{hint}"
                )
            chosen.add(matches[0])
        if not chosen:
            raise BcibenchError("dataset.subjects is empty. List some subjects, or set it to null for all.")
        return [name for name in available if name in chosen]

    def _kept_heads(self, n_recorded: int | None) -> list[int]:
        heads = as_list(self.heads)
        for head in heads:
            last = float("inf") if n_recorded is None else n_recorded - 1
            check_number("An entry of dataset.heads", head, 0, last, integer=True)
        if not heads or len(set(heads)) < len(heads):
            raise BcibenchError(f"dataset.heads is {heads}, but must list distinct heads, such as [0].")
        return heads


def matching_names(wanted: str, available: Sequence[str]) -> list[str]:
    """The name itself if it is there; else 7 finds "07" and "S007"."""
    if wanted in available or not wanted.isdecimal():
        return [name for name in available if name == wanted]
    return [name for name in available if re.fullmatch(rf"\D*0*{int(wanted)}", name)]


def existing_path(path: str | Path) -> Path:
    """`dataset.path` as a path that exists."""
    found = Path(path).expanduser()
    if not found.exists():
        raise BcibenchError(f"dataset.path '{path}' does not exist. Point it at your recordings.")
    return found


def run_digest(dataset: Dataset, run: Run) -> str:
    """Changes with the bytes of a run's files and with the settings that read them.

    It is the same in every version of bcibench, so that old and new runs on one study can be compared.
    """
    files = [file_digest(file) for file in run.files if not file.is_dir()]
    kind = type(dataset).__qualname__, digest(_own_sources(type(dataset)))
    return digest(kind, dataset.reading_settings(), run.subject, run.session, run.run, run.details, files)


def _own_sources(kind: type) -> list[str]:
    """Digests of the files that define a user's own data set."""
    modules = [sys.modules.get(base.__module__) for base in kind.__mro__ if is_users(base.__module__)]
    files = [Path(getattr(module, "__file__", None) or "") for module in modules]
    return sorted(file_digest(file) for file in files if file.is_file())


def reading_identity(dataset: Dataset) -> str:
    """Changes with the code that reads its runs, and with all that its settings name."""
    return identify(type(dataset), dataset.reading_settings(), dataset.reading_code())


def data_digest(dataset: Dataset, runs: Sequence[Run]) -> str:
    with ThreadPoolExecutor() as threads:  # hashing a file leaves the interpreter to the others
        return digest(list(threads.map(partial(run_digest, dataset), runs)))

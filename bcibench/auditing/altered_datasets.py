"""Data sets whose recordings a control has changed."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

from bcibench.core.recording import Recording
from bcibench.datasets.base import Dataset, Run, reading_identity


@dataclass(kw_only=True)
class AlteredDataset(Dataset):
    """The runs of `original`, passed through `alter`. A subclass's fields key the cache."""

    original: Dataset

    @abstractmethod
    def alter(self, recordings: list[Recording], run: Run) -> list[Recording]: ...

    def runs(self) -> list[Run]:
        return self.original.runs()

    def read(self, run: Run) -> list[Recording]:
        return self.alter(self.original.load(run), run)

    def class_names(self) -> list[str] | None:
        return self.original.class_names()

    def recorded_heads(self) -> int | None:
        return self.original.n_heads()

    def reading_settings(self) -> dict[str, Any]:
        return super().reading_settings() | {"original": reading_identity(self.original)}

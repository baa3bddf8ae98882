"""What a decoder consists of."""

from dataclasses import dataclass
from pathlib import Path

from bcibench.decoders.inputs import FileReader
from bcibench.evaluation.pipeline import Pipeline
from bcibench.preprocessing.alignment import Alignment
from bcibench.preprocessing.settings import Preprocessing


@dataclass(frozen=True)
class Trained:
    """A fitted pipeline, and the signal that it expects.

    Attributes:
        classes: In the order of the score columns.
        channels: What a file must hold; they are matched by name.
        sfreq: Hz. Files at another rate are resampled.
        n_times: Samples in one trial, or in one window of a long block.
        path: The folder in which it is saved.
        paradigm: That of its training, if it is known.
    """

    pipeline: Pipeline
    preprocessing: Preprocessing
    alignment: Alignment | None
    reader: FileReader
    classes: list[str]
    channels: list[str]
    sfreq: float
    n_heads: int
    n_times: int
    path: Path | None = None
    paradigm: str | None = None

    @property
    def epoch_end(self) -> float:
        """Seconds from a cue to the end of the signal that it was trained on."""
        return (self.preprocessing.epoch_samples(self.sfreq)[0] + self.n_times) / self.sfreq

    def __fspath__(self) -> str:
        return str(self.path)

"""From the scores of successive windows to decisions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bcibench.core.errors import check_number
from bcibench.core.recording import Event
from bcibench.dsp.evidence import Evidence
from bcibench.evaluation.metrics import score_columns


@dataclass(frozen=True)
class Reading:
    """The scores of one window, (n_classes,), at `time` seconds of the source.

    One without scores says that the evidence so far ends here: its cue's time is over, or the signal broke.
    """

    time: float
    scores: np.ndarray | None
    cue: Event | None = None


@dataclass(frozen=True)
class Decision:
    """`time` is the seconds of signal that had arrived; `scores` maps each class to its share.

    One that answers a cue has that cue's `onset` and `label`. Its `prediction` is empty after a time-out.
    """

    time: float
    prediction: str
    scores: dict[str, float]
    onset: float | None = None
    label: str | None = None

    def row(self) -> dict[str, Any]:
        """As it stands in a table of decisions."""
        scores = dict(zip(score_columns(list(self.scores)), self.scores.values(), strict=True))
        of_cue = {} if self.onset is None else {"onset": self.onset, "label": self.label}
        return {"time": self.time, "prediction": self.prediction, **scores, **of_cue}


class Decider:
    """Smooths the scores, and decides when they reach the threshold: once for each cue, or again and again."""

    def __init__(self, classes: list[str], smoothing: float, threshold: float) -> None:
        check_number("smoothing", smoothing, 0, 0.9999)
        check_number("threshold", threshold, 0, 1)
        self._classes, self._smoothing, self._threshold = classes, smoothing, threshold
        self._evidence: dict[Event | None, Evidence] = {}
        self._answered: set[Event] = set()
        self.latest = dict.fromkeys(classes, 1 / len(classes))

    def add(self, reading: Reading) -> Decision | None:
        cue = reading.cue
        if cue in self._answered:
            if reading.scores is None:
                self._answered.remove(cue)
            return None
        evidence = self._evidence.setdefault(cue, Evidence(len(self._classes), self._smoothing))
        level = evidence.level if reading.scores is None else evidence.add(reading.scores)
        self.latest = dict(zip(self._classes, level.tolist(), strict=True))
        is_sure = reading.scores is not None and level.max() >= self._threshold
        if reading.scores is None or (is_sure and (self._threshold or cue is not None)):
            del self._evidence[cue]
        prediction = self._classes[level.argmax()] if is_sure else ""
        if cue is None:
            return Decision(reading.time, prediction, self.latest) if is_sure else None
        if is_sure:
            self._answered.add(cue)
        elif reading.scores is not None:
            return None
        return Decision(reading.time, prediction, self.latest, cue.onset, cue.label)

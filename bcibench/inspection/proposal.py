"""What is proposed, and why."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bcibench.datasets.files import Files

MISSING = "???"


@dataclass
class Proposal:
    """Keys of `dataset`, with a comment for some, and the other overrides that a run needs.

    Attributes:
        remarks: Sentences on what was guessed, for the user to check.
        trials: The `subject`, `session`, `file` and `label` of each trial that it would give.
    """

    dataset: dict[str, Any]
    others: dict[str, Any] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    base: str = "files"
    trials: pd.DataFrame = field(default_factory=pd.DataFrame)

    def leave_open(self, key: str, reason: str) -> None:
        self.dataset[key], self.comments[key] = MISSING, reason

    def settled(self) -> Files:
        """The data set that the keys with a value stand for."""
        return Files(
            **{key: value for key, value in self.dataset.items() if value != MISSING and key != "task"}
        )

"""What data sets of users' own recordings share: classes from markers or from a table of participants."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from bcibench.core.errors import BcibenchError, did_you_mean, listing, warn
from bcibench.core.recording import Recording
from bcibench.core.text import natural_key
from bcibench.core.values import as_list
from bcibench.datasets.base import Dataset, Run, existing_path
from bcibench.readers.contents import FileContent
from bcibench.readers.events.labels import classes_of
from bcibench.readers.names import keys_that_find, marker_key
from bcibench.readers.recordings import (
    read_contents,
    to_recordings,
)
from bcibench.readers.settings import ReadSettings
from bcibench.readers.tables.participants import column_of, numbers_of, read_participants


@dataclass(kw_only=True)
class MarkedFiles(Dataset, ReadSettings):
    """A data set whose classes are markers that the user names, and may misspell.

    Attributes:
        participants: A table with a row per person; a relative path is first looked for in the study's folder.
        label_column: Its column that gives each person's class.
        covariates: Its columns that `model=bilstm` reads beside the EEG.
    """

    path: str | None = None
    participants: str | None = None
    label_column: str | None = None
    covariates: Sequence[str] | None = None

    def participant_table(self, subjects: Sequence[str]) -> pd.DataFrame:
        """Every column of the participants table, indexed by those of `subjects` that it lists."""
        return read_participants(self.participants_file(), subjects, self.encoding)

    def participants_file(self) -> Path:
        root, name = existing_path(str(self.path)), Path(str(self.participants or "participants.tsv"))
        for file in (root if root.is_dir() else root.parent) / name, name.expanduser():
            if file.is_file():
                return file
        raise BcibenchError(
            f"There is no table '{name}' in {root} or in the working folder. "
            "Set dataset.participants to the table that has a row for each person."
        )

    def with_covariates(self, runs: list[Run]) -> list[Run]:
        if not self.covariates or not runs:
            return runs
        names, file = list(map(str, as_list(self.covariates))), self.participants_file().name
        if self.label_column is not None and marker_key(self.label_column) in map(marker_key, names):
            raise BcibenchError(f"dataset.covariates names '{self.label_column}', which is the class itself.")
        subjects = list(dict.fromkeys(run.subject for run in runs))
        table = self.participant_table(subjects)
        values = pd.DataFrame({name: numbers_of(table, name, "dataset.covariates", file) for name in names})
        of_person = values.reindex(subjects).to_dict("index")
        return [replace(run, details=run.details | {"covariates": of_person[run.subject]}) for run in runs]

    def labelled_by_person(self, runs: list[Run]) -> list[Run]:
        """With `label_column`, the runs of the people who have a class, each with its person's label."""
        if self.label_column is None:
            return runs
        subjects, file = list(dict.fromkeys(run.subject for run in runs)), self.participants_file().name
        labels = column_of(
            self.participant_table(subjects), str(self.label_column), "dataset.label_column", file
        )
        if unlisted := [subject for subject in subjects if subject not in labels]:
            warn(f"Left out subject {listing(unlisted)}, for whom {file} gives no '{self.label_column}'.")
        if absent := absent_markers(self.events, labels):
            raise BcibenchError(
                f"dataset.events names '{absent[0]}', which is no subject's '{self.label_column}' in {file}. "
                f"Found: {listing(sorted(set(labels)), 30)}. Markers that start trials belong in dataset.cues."
            )
        classes = classes_of(labels, self.events)
        return [
            replace(run, details=run.details | {"label": labels[run.subject]})
            for run in runs
            if labels.get(run.subject) in classes
        ]

    def class_names(self) -> list[str] | None:
        return None if self.events is None else list(dict.fromkeys(self.events.values()))

    def read(self, run: Run) -> list[Recording]:
        contents = self.contents(run)
        label = run.details.get("label")
        if label is None and self.cues is not None:
            raise BcibenchError(
                "dataset.cues is for studies whose classes come from dataset.label_column or from {label} in "
                "dataset.pattern. Where markers are the classes, choose them with dataset.events."
            )
        if label is None or self.cues is not None:
            self._check_markers(run, contents)
        return to_recordings(contents, self, label)

    def contents(self, run: Run) -> list[FileContent]:
        """What the run's files hold. They lead `run.files`, ahead of their side files."""
        files = run.files[: run.details.get("n_files", 1)]
        return [content for file in files for content in read_contents(file, self)]

    @cached_property
    def _markers_seen(self) -> dict[str, None]:
        return {}

    def _check_markers(self, run: Run, contents: list[FileContent]) -> None:
        """One file may lack a marker. Others are opened only until it turns up."""
        wanted = self.events if self.cues is None else dict.fromkeys(self.cues, "")
        self._markers_seen.update(dict.fromkeys(self._marker_names(contents)))
        if self._markers_seen and not absent_markers(wanted, self._markers_seen):
            return
        for other in self.runs():
            if other != run:
                self._markers_seen.update(dict.fromkeys(self._marker_names(self.contents(other))))
            if self._markers_seen and not absent_markers(wanted, self._markers_seen):
                return
        if not self._markers_seen and contents[0].n_outside:
            raise BcibenchError(
                f"All {contents[0].n_outside} markers of {contents[0].name} lie outside its "
                f"{contents[0].seconds:.1f} s of signal. The file may be cut short, or its "
                "markers may be on another clock or in another unit. Export it again."
            )
        if not self._markers_seen and contents[0].hint:
            raise BcibenchError(f"No labels were found in {contents[0].name}. {contents[0].hint}")
        if not self._markers_seen:
            raise BcibenchError(
                f"No labels were found in {contents[0].name} or any other file. Name their column in "
                "dataset.marker_column, put {label} in dataset.pattern, add a table NAME_events.csv to each file, "
                "or give each person's class with dataset.participants and dataset.label_column."
            )
        key = "dataset.events" if self.cues is None else "dataset.cues"
        raise no_such_marker(absent_markers(wanted, self._markers_seen), self._markers_seen, key)

    def _marker_names(self, contents: list[FileContent]) -> Iterable[str]:
        for content in contents:
            chosen = list(filter(self.is_marker_column, content.markers))
            for name in chosen or content.markers:
                yield from (mark.name for mark in content.markers[name] if self.events or not mark.idle)


def absent_markers(events: dict[str, str] | None, found: Iterable[str]) -> list[str]:
    wanted = set(map(marker_key, events or ()))
    keys = {key for name in found for key in keys_that_find(name, wanted)}
    return [marker for marker in events or {} if marker_key(marker) not in keys]


def no_such_marker(absent: list[str], found: Iterable[str], key: str = "dataset.events") -> BcibenchError:
    return BcibenchError(
        f"{key} names '{absent[0]}', which no file holds. "
        f"Found: {listing(sorted(found, key=natural_key), 30)}.{did_you_mean(absent[0], found)}"
    )

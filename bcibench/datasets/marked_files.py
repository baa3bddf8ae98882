"""What data sets of users' own recordings share: classes from markers or from a table of participants."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from bcibench.core.digests import file_digest
from bcibench.core.errors import BcibenchError, check_flag, did_you_mean, listing, warn
from bcibench.core.identity import identify
from bcibench.core.recording import Recording
from bcibench.core.text import natural_key
from bcibench.core.values import as_list
from bcibench.datasets.base import Dataset, Run, existing_path
from bcibench.datasets.failures import all_failures, read_named
from bcibench.datasets.folders import is_excluded
from bcibench.datasets.manifest import checked_part
from bcibench.readers.archives import is_archive, unpacked
from bcibench.readers.contents import FileContent, SettingNeeded
from bcibench.readers.events.bins import numbers_are_no_classes
from bcibench.readers.events.cues import cue_marks, laid_on_cues
from bcibench.readers.events.labels import classes_of, marker_choice
from bcibench.readers.names import as_number, keys_that_find, marker_key
from bcibench.readers.recordings import to_recordings
from bcibench.readers.settings import ReadSettings
from bcibench.readers.splitting import check_one_person, only_part, parts_of
from bcibench.readers.tables.participants import column_of, numbers_of, read_participants

# The file that this process last read for `dataset.columns`, by its identity. Each of its people needs it.
_latest_whole: dict[str, list[list[FileContent]]] = {}


@dataclass(kw_only=True)
class MarkedFiles(Dataset, ReadSettings):
    """A data set whose classes are markers that the user names, and may misspell.

    Attributes:
        participants: A table with a row per person; a relative path is first looked for in the study's folder.
        label_column: Its column that gives each person's class.
        covariates: Its columns that `model=bilstm` reads beside the EEG.
        exclude: Globs of the files to leave out.
        recorded_order: Put sessions in the order of time where that is known, and not in that of their names.
    """

    selection_fields: ClassVar[tuple[str, ...]] = (
        *Dataset.selection_fields,
        "manifest",
        "exclude",
        "recorded_order",
    )
    later_fields: ClassVar[tuple[str, ...]] = ("axes", "bins", "columns", "reader")

    path: str | None = None
    participants: str | None = None
    label_column: str | None = None
    covariates: Sequence[str] | None = None
    exclude: Sequence[str] | None = None
    recorded_order: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("dataset.recorded_order", self.recorded_order)
        if self.exclude is not None:
            self.exclude = [str(glob) for glob in as_list(self.exclude)]

    def place(self) -> Path:
        """The folder, archive or single file that holds the study."""
        return existing_path(str(self.path))

    def folder(self) -> Path:
        """Where the names of its files start from."""
        place = self.place()
        if place.is_dir():
            return place
        return unpacked(place, self.max_gigabytes) if is_archive(place) else place.parent

    def not_excluded(self, names: Iterable[str]) -> set[str]:
        names = set(names)
        for glob in self.exclude or ():
            if not any(is_excluded(name, [glob]) for name in names):
                warn(f"dataset.exclude names '{glob}', which fits no file.{did_you_mean(glob, names)}")
        return {name for name in names if not is_excluded(name, self.exclude or ())}

    def participant_table(self, subjects: Sequence[str]) -> pd.DataFrame:
        """Every column of the participants table, indexed by those of `subjects` that it lists."""
        return read_participants(self.participants_file(), subjects, self.encoding)

    def participants_file(self) -> Path:
        name = Path(str(self.participants or "participants.tsv"))
        for file in self.folder() / name, name.expanduser():
            if file.is_file():
                return file
        raise BcibenchError(
            f"There is no table '{name}' in {self.place()} or in the working folder. "
            "Set dataset.participants to the table that has a row for each person."
        )

    def split(self, run: Run, stated: Mapping[str, str]) -> list[Run]:
        """A run for each part that `columns` tells apart. A field that is also `stated` picks among them."""
        if not any((self.columns or {}).values()):
            return [run]
        parts = parts_of(self._kept_whole(run)[0][0], self.columns)
        picked = [
            part
            for part in parts
            if all(marker_key(stated[name]) == marker_key(part[name]) for name in part if name in stated)
        ]
        if not picked:
            name = next(name for name in parts[0] if name in stated)
            raise BcibenchError(
                f"{self._names(run)[0]} is given the {name} '{stated[name]}', but its '{self.columns[name]}' holds "
                f"{listing(dict.fromkeys(part[name] for part in parts))}. State the {name} in one way only."
            )
        return [_of_part(run, part) for part in picked]

    def completed(self, runs: list[Run], is_order_stated: bool = True) -> list[Run]:
        """The runs of the chosen subjects, with what the table of participants says of them."""
        by_subject = defaultdict(list)
        for run in runs:
            by_subject[run.subject].append(run)
        subjects = list(by_subject)
        if (self.columns or {}).get("subject") is not None:
            subjects.sort(key=natural_key)
        runs = [run for subject in self.choose_subjects(subjects) for run in by_subject[subject]]
        for place, count in Counter((run.subject, run.session, run.run) for run in runs).items():
            if count > 1 and self.columns:
                raise BcibenchError(
                    "Several files hold subject {}, session {}, run {}. Take the run out of dataset.columns.".format(
                        *place
                    )
                )
        if not is_order_stated:
            orders = (list(dict.fromkeys(run.session for run in own)) for own in by_subject.values())
            if order := next(
                (own for own in orders if sum(not re.search(r"\d", name) for name in own) > 1), None
            ):
                warn(
                    f"Going by their names, the order of the sessions is {listing(order)}. A manifest can give another."
                )
        return self.with_covariates(self.labelled_by_person(runs))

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
        self.check_are_classes(list(labels), f"'{self.label_column}' in {file}")
        classes = classes_of(labels, self.class_map(labels))
        if self.bins and (outside := [subject for subject, label in labels.items() if label not in classes]):
            warn(
                f"Left out {len(outside)} subject(s) whose '{self.label_column}' lies outside dataset.bins: "
                f"{listing(outside)}."
            )
        return [
            replace(run, details=run.details | {"label": labels[run.subject]})
            for run in runs
            if labels.get(run.subject) in classes
        ]

    def check_are_classes(self, labels: Sequence[str], source: str) -> None:
        """Refuse measurements such as ages, of which `labels` has one for each person."""
        numbers = {as_number(label) for label in labels}
        if (
            None not in numbers
            and not (self.events or self.bins)
            and len(numbers) > max(2, min(len(labels) / 3, 6))
        ):
            raise numbers_are_no_classes(source, labels)

    def class_names(self) -> list[str] | None:
        if self.bins is not None:
            return list(self.bins)
        return None if self.events is None else list(dict.fromkeys(self.events.values()))

    def read(self, run: Run) -> list[Recording]:
        try:
            contents, settings = self.contents(run)
        except SettingNeeded:
            raise
        except BcibenchError as error:
            if message := all_failures(self.runs(), self.whole_contents, self.exclude or ()):
                raise BcibenchError(message) from error
            raise
        label = run.details.get("label")
        if label is None and self.cues is not None:
            self._check_label_lists(contents)
        if label is None or self.cues is not None:
            self._check_markers(run, contents)
        recordings = to_recordings(contents, settings, label)
        if part := run.details.get("part"):
            return [
                replace(head, events=tuple(replace(e, part=part) for e in head.events)) for head in recordings
            ]
        return recordings

    def settings_with(self, own: Mapping[str, Any]) -> ReadSettings:
        return replace(self.read_settings(), **own) if own else self

    def file_settings(self, run: Run) -> list[ReadSettings]:
        """Those of each of the run's files, which lead `run.files`, ahead of their side files."""
        own = run.details.get("settings") or [{}] * run.details.get("n_files", 1)
        return [self.settings_with(settings) for settings in own]

    def whole_contents(self, run: Run) -> list[list[FileContent]]:
        """What each of the run's files holds."""
        settings = self.file_settings(run)
        events = [place and run.files[place] for place in run.details.get("events") or [None] * len(settings)]
        return [
            read_named(*source) for source in zip(self._names(run), run.files, settings, events, strict=False)
        ]

    def contents(
        self, run: Run, whole: list[list[FileContent]] | None = None
    ) -> tuple[list[FileContent], list[ReadSettings]]:
        """The run's share of `whole_contents`, and the settings of each. `whole` saves reading them."""
        only = run.details.get("only")
        whole = whole or (self._kept_whole(run) if only else self.whole_contents(run))
        contents, settings = [], []
        for of_file, own in zip(whole, self.file_settings(run), strict=True):
            for content in of_file:
                check_one_person(content, own)
                contents.append(only_part(content, self.columns, only) if only else content)
                settings.append(own)
        return contents, settings

    def _kept_whole(self, run: Run) -> list[list[FileContent]]:
        files = [file_digest(file) for file in run.files if file.is_file()]
        key = identify(
            [asdict(own.read_settings()) for own in self.file_settings(run)], files, repr(run.names)
        )
        if key not in _latest_whole:
            _latest_whole.clear()
            _latest_whole[key] = self.whole_contents(run)
        return _latest_whole[key]

    @staticmethod
    def _names(run: Run) -> Sequence[str]:
        return run.names or [file.name for file in run.files[: run.details.get("n_files", 1)]]

    def _check_label_lists(self, contents: list[FileContent]) -> None:
        """Without a list, cues must be classes themselves, as where only the test files' labels came apart."""
        for content in contents:
            cues = {mark.name for mark in cue_marks(content, self.cues or [])}
            if content.label_lists is None and cues and not classes_of(cues, self.events or {}):
                raise BcibenchError(
                    f"dataset.cues names the markers that start the trials of {content.name}, but nothing gives their "
                    "classes: no list of labels beside it or in the manifest's `events`, no label of the whole file, "
                    "and no dataset.label_column. Where markers are the classes, choose them with dataset.events."
                )

    @cached_property
    def _markers_seen(self) -> dict[str, None]:
        return {}

    def _check_markers(self, run: Run, contents: list[FileContent]) -> None:
        """One file may lack a marker. Others are opened only until it turns up."""
        are_cues = self.cues is not None and run.details.get("label") is not None
        wanted = dict.fromkeys(self.cues or (), "") if are_cues else self.events

        def is_complete(more: Iterable[str]) -> bool:
            self._markers_seen.update(dict.fromkeys(more))
            return bool(self._markers_seen) and not absent_markers(wanted, self._markers_seen)

        if is_complete(self._marker_names(contents, are_cues)):
            return
        for other in self.runs():
            if other.details.get("label") is not None and not are_cues:
                names: Iterable[str] = [other.details["label"]]
            else:
                try:
                    names = list(self._marker_names(self.contents(other)[0], are_cues))
                except BcibenchError:  # it is reported when its own turn comes
                    continue
            if is_complete(names):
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
        key = "dataset.cues" if are_cues else "dataset.events"
        raise no_such_marker(absent_markers(wanted, self._markers_seen), self._markers_seen, key)

    def _marker_names(self, contents: list[FileContent], are_cues: bool) -> Iterable[str]:
        for content in contents:
            if self.cues is not None and not are_cues:
                content = laid_on_cues(content, self)
            elif content.label_lists and any(map(self.is_marker_column, content.label_lists.columns)):
                marker_choice(content, self)  # says that the list needs cues
            chosen = list(filter(self.is_marker_column, content.markers))
            for name in chosen or content.markers:
                yield from (mark.name for mark in content.markers[name] if self.events or not mark.idle)


def _of_part(run: Run, part: dict[str, str]) -> Run:
    details = run.details | {"only": part}
    name = part.get("run", run.run)
    if "part" in part:
        try:
            details["part"] = checked_part(part["part"])
        except BcibenchError as error:
            raise BcibenchError(f"By dataset.columns, {error}") from None
        name = f"{name} ({details['part']})"
    return replace(
        run,
        subject=part.get("subject", run.subject),
        session=part.get("session", run.session),
        run=name,
        details=details,
        is_anonymous=run.is_anonymous and "subject" not in part,
    )


def absent_markers(events: dict[str, str] | None, found: Iterable[str]) -> list[str]:
    wanted = set(map(marker_key, events or ()))
    keys = {key for name in found for key in keys_that_find(name, wanted)}
    return [marker for marker in events or {} if marker_key(marker) not in keys]


def no_such_marker(absent: list[str], found: Iterable[str], key: str = "dataset.events") -> BcibenchError:
    return BcibenchError(
        f"{key} names '{absent[0]}', which no file holds. "
        f"Found: {listing(sorted(found, key=natural_key), 30)}.{did_you_mean(absent[0], found)}"
    )

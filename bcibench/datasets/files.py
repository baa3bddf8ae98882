"""A folder of your own recordings."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from bcibench.core.errors import BcibenchError, check_choice, did_you_mean, listing, warn
from bcibench.core.recording import Recording
from bcibench.core.text import natural_key
from bcibench.core.values import as_list
from bcibench.datasets.base import Dataset, Run, existing_path
from bcibench.datasets.class_guess import names_groups
from bcibench.datasets.pattern import compile_pattern, files_below, relative_name, without_head
from bcibench.datasets.pattern_guess import guess_pattern
from bcibench.readers.contents import FileContent
from bcibench.readers.headers import check_sizes
from bcibench.readers.labels import classes_of
from bcibench.readers.names import keys_that_find, marker_key
from bcibench.readers.participants import column_of, numbers_of, read_participants
from bcibench.readers.recordings import (
    FORMATS,
    conversion_advice,
    read_contents,
    recordings_among,
    to_recordings,
)
from bcibench.readers.settings import ReadSettings
from bcibench.readers.side_files import ARRAY_FILES, companions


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


@dataclass(kw_only=True)
class Files(MarkedFiles):
    """Files that `pattern` finds below `path`. Without `{subject}` they are all one subject's."""

    pattern: str | None = None
    label_is_group: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.path is None:
            raise BcibenchError(
                "dataset=files needs dataset.path. To begin, run: bcibench inspect YOUR_FOLDER"
            )
        if self.pattern is not None:
            compile_pattern(str(self.pattern))
        check_choice("dataset.label_is_group", self.label_is_group, [None, True, False])
        if self.label_column is not None and "{label" in str(self.pattern):
            raise BcibenchError(
                "Both dataset.label_column and {label} in dataset.pattern give the class. Keep one."
            )

    def recorded_heads(self) -> int | None:
        pattern = str(self.pattern or self.path).lower()
        if "{head" in pattern or not pattern.endswith(tuple(FORMATS)) or self.trial_shape:
            return None
        if pattern.endswith((".xdf", *ARRAY_FILES)):
            return None
        return len(self.head_channels) if self.head_channels else 1

    def runs(self) -> list[Run]:
        grouped: dict[tuple[str, ...], dict[str, Path]] = defaultdict(dict)
        labels: dict[tuple[str, ...], str | None] = {}
        key: tuple[str, ...]
        matches = self._matches()
        numbers_restart = self._numbers_restart([fields for _, fields, _ in matches])
        for file, fields, rest in matches:
            subject = (
                f"{fields['label']}-{fields['subject']}" if numbers_restart else fields.get("subject", "1")
            )
            key = (subject, fields.get("session", "1"), fields.get("run", ""), rest)
            if (head := fields.get("head", "")) in grouped[key]:
                raise BcibenchError(
                    f"dataset.pattern cannot tell {file} from {grouped[key][head]}. Rename one."
                )
            grouped[key][head], labels[key] = file, fields.get("label")
        keys = sorted(self._with_a_class(labels), key=lambda key: [natural_key(part) for part in key])
        subjects = self.choose_subjects(list(dict.fromkeys(key[0] for key in keys)))
        n_heads = max(map(len, grouped.values()))
        sharing: dict[tuple[str, ...], int] = defaultdict(int)
        for key in keys:
            sharing[key[:3]] += 1
        runs = []
        for key in (key for key in keys if key[0] in subjects):
            files = [grouped[key][head] for head in sorted(grouped[key], key=natural_key)]
            if len(files) < n_heads:
                raise BcibenchError(
                    f"{files[0]} has {len(files) - 1} partner file(s), where other runs have {n_heads} heads. "
                    "The files of one run must differ only in {head} of dataset.pattern."
                )
            name = key[2] if key[2] and sharing[key[:3]] == 1 else key[3]
            side_files = [side for file in files for side in companions(file)]
            check_sizes([*files, *side_files], self.max_gigabytes)
            details = {"n_files": len(files), "label": labels[key]}
            runs.append(Run(key[0], key[1], name, (*files, *side_files), details))
        return self.with_covariates(self.labelled_by_person(runs))

    def read(self, run: Run) -> list[Recording]:
        recordings = super().read(run)
        if not any(recording.events for recording in recordings):
            note = f"{recordings[0].name} holds none of the markers in use, so it gives no trials."
            return [replace(recording, notes=(*recording.notes, note)) for recording in recordings]
        return recordings

    def _matches(self) -> list[tuple[Path, dict[str, str], str]]:
        """Each file with its fields, and its name without extension and head, which tells runs apart."""
        root = existing_path(str(self.path))
        if root.is_file():
            root, files = root.parent, [root]
        else:
            table = self.participants and self.participants_file().resolve()
            files = [file for file in recordings_among(files_below(root)) if file.resolve() != table]
        pattern = compile_pattern("**/*" if self.pattern is None else str(self.pattern))
        matches = []
        for file in files:
            name = relative_name(file, root)
            if found := pattern.fullmatch(name):
                rest = without_head(found)
                matches.append((file, found.groupdict(), rest.rpartition(".")[0] or rest))
        if not matches:
            there = listing((relative_name(file, root) for file in files), 6)
            asked = (
                f"matches dataset.pattern '{self.pattern}'" if files else f"ends in {listing(FORMATS, 20)}"
            )
            advice = "" if files else conversion_advice(files_below(root))
            raise BcibenchError(f"No file in {root} {asked}. Recordings there: {there}.{advice}")
        if len(matches) > 1 and not {"subject", "head"} & set(pattern.groupindex):
            guess = guess_pattern([relative_name(file, root) for file, _, _ in matches], labelled=True)
            warn(
                f"dataset.pattern has no {{subject}}, so all {len(matches)} files count as one person's."
                + f" If they are several people's, try 'dataset.pattern={guess}'."
                * (self.pattern is None and "{subject" in guess)
            )
        return matches

    def _numbers_restart(self, matches: list[dict[str, str]]) -> bool:
        """Whether `patients/01` and `controls/01` are two people, unlike `rest/01` and `task/01`."""
        labels_of = defaultdict(set)
        for fields in matches:
            if "label" in fields and "subject" in fields:
                labels_of[fields["subject"]].add(fields["label"])
        shared = [subject for subject, labels in labels_of.items() if len(labels) > 1]
        if not shared or self.label_is_group is not None:
            return bool(shared and self.label_is_group)
        labels = sorted(labels_of[shared[0]])
        are_groups = names_groups(set().union(*labels_of.values()))
        warn(
            f"Subject {shared[0]} occurs under {listing(labels)}, and is taken for "
            + (
                "different people. If it is one person in several conditions, set dataset.label_is_group=false."
                if are_groups
                else "one person. If each class numbers its people anew, set dataset.label_is_group=true."
            )
        )
        return are_groups

    def _with_a_class(self, labels: dict[tuple[str, ...], str | None]) -> list[tuple[str, ...]]:
        """The runs to keep: with `{label}`, those whose label `events` names."""
        found = {label for label in labels.values() if label is not None}
        if found and (absent := absent_markers(self.events, found)):
            raise no_such_marker(absent, found)
        classes = classes_of(found, self.events)
        return [key for key, label in labels.items() if label is None or label in classes]

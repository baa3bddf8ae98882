"""A folder of your own recordings."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from bcibench.core.errors import BcibenchError, check_choice, listing, warn
from bcibench.core.recording import Recording
from bcibench.core.text import natural_key
from bcibench.datasets.base import Run, existing_path
from bcibench.datasets.class_guess import names_groups
from bcibench.datasets.marked_files import MarkedFiles, absent_markers, no_such_marker
from bcibench.datasets.pattern import compile_pattern, files_below, relative_name, without_head
from bcibench.datasets.pattern_guess import guess_pattern
from bcibench.readers.events.labels import classes_of
from bcibench.readers.headers import check_sizes
from bcibench.readers.recordings import (
    FORMATS,
    conversion_advice,
    recordings_among,
)
from bcibench.readers.side_files import ARRAY_FILES, companions


class _RunKey(NamedTuple):
    """What the files of one run share. `stem` is their path without extension and head."""

    subject: str
    session: str
    run: str
    stem: str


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
        grouped: dict[_RunKey, dict[str, Path]] = defaultdict(dict)
        labels: dict[_RunKey, str | None] = {}
        matches = self._matches()
        numbers_restart = self._numbers_restart([fields for _, fields, _ in matches])
        for file, fields, stem in matches:
            subject = (
                f"{fields['label']}-{fields['subject']}" if numbers_restart else fields.get("subject", "1")
            )
            key = _RunKey(subject, fields.get("session", "1"), fields.get("run", ""), stem)
            if (head := fields.get("head", "")) in grouped[key]:
                raise BcibenchError(
                    f"dataset.pattern cannot tell {file} from {grouped[key][head]}. Rename one."
                )
            grouped[key][head], labels[key] = file, fields.get("label")
        keys = sorted(self._with_a_class(labels), key=lambda key: [natural_key(part) for part in key])
        subjects = self.choose_subjects(list(dict.fromkeys(key.subject for key in keys)))
        n_heads = max(map(len, grouped.values()))
        n_alike = Counter((key.subject, key.session, key.run) for key in keys)
        runs = []
        for key in (key for key in keys if key.subject in subjects):
            files = [grouped[key][head] for head in sorted(grouped[key], key=natural_key)]
            if len(files) < n_heads:
                raise BcibenchError(
                    f"{files[0]} has {len(files) - 1} partner file(s), where other runs have {n_heads} heads. "
                    "The files of one run must differ only in {head} of dataset.pattern."
                )
            name = key.run if key.run and n_alike[key.subject, key.session, key.run] == 1 else key.stem
            side_files = [side for file in files for side in companions(file)]
            check_sizes([*files, *side_files], self.max_gigabytes)
            details = {"n_files": len(files), "label": labels[key]}
            runs.append(Run(key.subject, key.session, name, (*files, *side_files), details))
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

    def _with_a_class(self, labels: dict[_RunKey, str | None]) -> list[_RunKey]:
        """The runs to keep: with `{label}`, those whose label `events` names."""
        found = {label for label in labels.values() if label is not None}
        if found and (absent := absent_markers(self.events, found)):
            raise no_such_marker(absent, found)
        classes = classes_of(found, self.events)
        return [key for key, label in labels.items() if label is None or label in classes]

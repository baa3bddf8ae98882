"""A folder of your own recordings."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from bcibench.core.errors import BcibenchError, did_you_mean, listing, warn
from bcibench.core.recording import Recording
from bcibench.core.text import natural_key
from bcibench.datasets.base import Dataset, Run, existing_path
from bcibench.datasets.pattern import compile_pattern, files_below, relative_name
from bcibench.readers.contents import FileContent
from bcibench.readers.labels import classes_of
from bcibench.readers.names import marker_key, marker_keys
from bcibench.readers.recordings import (
    FORMATS,
    companions,
    is_recording,
    read_contents,
    to_recordings,
)
from bcibench.readers.settings import ReadSettings


@dataclass(kw_only=True)
class MarkedFiles(Dataset, ReadSettings):
    """A data set whose classes are markers that the user names, and may misspell."""

    def class_names(self) -> list[str] | None:
        return None if self.events is None else list(dict.fromkeys(self.events.values()))

    def read(self, run: Run) -> list[Recording]:
        contents = self.contents(run)
        label = run.details.get("label")
        if label is None:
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
        self._markers_seen.update(dict.fromkeys(self._marker_names(contents)))
        if self._markers_seen and not absent_markers(self.events, self._markers_seen):
            return
        for other in self.runs():
            if other != run:
                self._markers_seen.update(dict.fromkeys(self._marker_names(self.contents(other))))
            if self._markers_seen and not absent_markers(self.events, self._markers_seen):
                return
        if not self._markers_seen:
            raise BcibenchError(
                f"No labels were found in {contents[0].name} or any other file. Name their column in "
                "dataset.marker_column, put {label} in dataset.pattern, or add a table NAME_events.csv to each file."
            )
        raise no_such_marker(absent_markers(self.events, self._markers_seen), self._markers_seen)

    def _marker_names(self, contents: list[FileContent]) -> Iterable[str]:
        for content in contents:
            chosen = [n for n in content.markers if marker_key(n) == marker_key(self.marker_column)]
            for name in chosen or content.markers:
                yield from (mark.name for mark in content.markers[name] if self.events or not mark.idle)


def absent_markers(events: dict[str, str] | None, found: Iterable[str]) -> list[str]:
    keys = {key for name in found for key in marker_keys(name)}
    return [marker for marker in events or {} if marker_key(marker) not in keys]


def no_such_marker(absent: list[str], found: Iterable[str]) -> BcibenchError:
    return BcibenchError(
        f"dataset.events names '{absent[0]}', which no file holds. "
        f"Found: {listing(sorted(found, key=natural_key), 30)}.{did_you_mean(absent[0], found)}"
    )


@dataclass(kw_only=True)
class Files(MarkedFiles):
    """Files that `pattern` finds below `path`. Without `{subject}` they are all one subject's."""

    path: str | None = None
    pattern: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.path is None:
            raise BcibenchError(
                "dataset=files needs dataset.path. To begin, run: bcibench inspect YOUR_FOLDER"
            )
        if self.pattern is not None:
            compile_pattern(str(self.pattern))

    def recorded_heads(self) -> int | None:
        pattern = str(self.pattern or self.path).lower()
        if "{head}" in pattern or not any(pattern.endswith(ending) for ending in FORMATS if ending != ".xdf"):
            return None
        return len(self.head_channels) if self.head_channels else 1

    def runs(self) -> list[Run]:
        grouped: dict[tuple[str, ...], dict[str, Path]] = defaultdict(dict)
        labels: dict[tuple[str, ...], str | None] = {}
        key: tuple[str, ...]
        for file, fields, rest in self._matches():
            key = (fields.get("subject", "1"), fields.get("session", "1"), fields.get("run", ""), rest)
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
            details = {"n_files": len(files), "label": labels[key]}
            runs.append(Run(key[0], key[1], name, (*files, *side_files), details))
        return runs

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
            files = [file for file in files_below(root) if is_recording(file)]
        pattern = compile_pattern("**/*" if self.pattern is None else str(self.pattern))
        matches = []
        for file in files:
            name = relative_name(file, root)
            if found := pattern.fullmatch(name):
                start, stop = found.span("head") if "head" in pattern.groupindex else (0, 0)
                rest = name[:start] + name[stop:]
                if str(self.pattern).count("{head}") > 1:
                    rest = rest.replace(found["head"], "")
                matches.append((file, found.groupdict(), rest.rpartition(".")[0] or rest))
        if not matches:
            there = listing((relative_name(file, root) for file in files), 6)
            asked = (
                f"matches dataset.pattern '{self.pattern}'" if files else f"ends in {listing(FORMATS, 20)}"
            )
            raise BcibenchError(f"No file in {root} {asked}. Recordings there: {there}.")
        if len(matches) > 1 and not {"subject", "head"} & set(pattern.groupindex):
            warn(f"dataset.pattern has no {{subject}}, so all {len(matches)} files count as one person's.")
        return matches

    def _with_a_class(self, labels: dict[tuple[str, ...], str | None]) -> list[tuple[str, ...]]:
        """The runs to keep: with `{label}`, those whose label `events` names."""
        found = {label for label in labels.values() if label is not None}
        if found and (absent := absent_markers(self.events, found)):
            raise no_such_marker(absent, found)
        classes = classes_of(found, self.events)
        return [key for key, label in labels.items() if label is None or label in classes]

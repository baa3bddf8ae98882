"""Reading new files the way that a decoder's training files were read."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from bcibench.core.errors import BcibenchError, did_you_mean, listing, warn
from bcibench.core.recording import Recording
from bcibench.datasets.base import Dataset, Run
from bcibench.readers.contents import FileContent
from bcibench.readers.names import marker_key
from bcibench.readers.recordings import extension, read_contents, to_recordings
from bcibench.readers.settings import ReadSettings

SETTING_NAMES = [field.name for field in fields(ReadSettings)]


@dataclass(frozen=True)
class FileReader:
    """The `ReadSettings` of the training files, and those files' extensions."""

    settings: dict[str, Any]
    extensions: list[str]

    @classmethod
    def of(cls, dataset: Dataset, runs: Sequence[Run], classes: Sequence[str]) -> "FileReader":
        settings = asdict(dataset.read_settings()) if isinstance(dataset, ReadSettings) else {}
        settings["events"] = (
            settings.get("events") or dataset.marker_classes() or {name: name for name in classes}
        )
        return cls(settings, sorted({extension(run.files[0]) or "" for run in runs if run.files}))

    def read(
        self, files: Sequence[str | Path], n_heads: int, typed: Mapping[str, Any], with_events: bool = True
    ) -> list[list[Recording]]:
        """The runs in these files, each a recording per head."""
        check_setting_names(typed)
        runs, contents = [], []
        for path in (Path(file).expanduser() for file in files):
            if not path.is_file():
                raise BcibenchError(f"'{path}' is not a file.")
            # A unit or a rate that was right for a table would misread an EDF file, which states its own.
            saved = {
                key: value
                for key, value in self.settings.items()
                if extension(path) in self.extensions or key in ("events", "keep_bad_spans", "biosemi_cap")
            }
            settings = saved | dict(typed)
            contents += read_contents(path, ReadSettings(**settings))
            heads = recordings_of(contents, settings, with_events)
            if len(heads) > n_heads:
                raise BcibenchError(f"{path.name} gives {len(heads)} heads, but the decoder takes {n_heads}.")
            if len(heads) == n_heads:
                runs.append(heads)
                contents = []
        if contents or not runs:
            raise BcibenchError(
                f"The decoder takes {n_heads} head(s) per run. Give a file for each, in order."
            )
        return runs


def check_setting_names(typed: Mapping[str, Any]) -> None:
    for name in typed:
        if name not in SETTING_NAMES:
            raise BcibenchError(f"There is no reader setting '{name}'.{did_you_mean(name, SETTING_NAMES)}")


def recordings_of(
    contents: list[FileContent], settings: dict[str, Any], with_events: bool
) -> list[Recording]:
    """A recording per head. New data may lack the marker column or the markers that training had."""
    names = [name for content in contents for name in content.markers]
    if marker_key(settings.get("marker_column")) not in map(marker_key, names):
        settings = settings | {"marker_column": None}
    unmapped = replace(ReadSettings(**settings), events=None)
    if not with_events:
        return to_recordings(contents, replace(unmapped, keep_bad_spans=True), label="whole file")
    heads = to_recordings(contents, ReadSettings(**settings))
    if any(head.events for head in heads):
        return heads
    heads = to_recordings(contents, unmapped)
    if markers := sorted({event.label for head in heads for event in head.events}):
        warn(
            f"{heads[0].name} has none of the markers {listing(settings['events'])}, so each of its own "
            f"({listing(markers)}) starts a trial. Set dataset.events to choose."
        )
    return heads

"""Reading new files the way that a decoder's training files were read."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from bcibench.core.errors import BcibenchError, did_you_mean, listing, warn
from bcibench.core.recording import Recording
from bcibench.datasets.base import Dataset, Run
from bcibench.datasets.in_memory import InMemory
from bcibench.readers.contents import FileContent, SettingNeeded
from bcibench.readers.formats import BUNDLES, extension
from bcibench.readers.names import marker_key
from bcibench.readers.recordings import read_contents, to_recordings
from bcibench.readers.settings import ReadSettings
from bcibench.readers.timing import MOST_LOST

SETTING_NAMES = [field.name for field in fields(ReadSettings)]


@dataclass(frozen=True)
class FileReader:
    """The `ReadSettings` of the training files, and those files' extensions."""

    settings: dict[str, Any]
    extensions: list[str]

    @classmethod
    def of(cls, dataset: Dataset, runs: Sequence[Run], classes: Sequence[str]) -> "FileReader":
        settings = asdict(dataset.read_settings()) if isinstance(dataset, ReadSettings) else {}
        of_rows = [own for run in runs for own in run.details.get("settings") or [{}]]
        settings |= {
            key: value for key, value in of_rows[0].items() if all(own.get(key) == value for own in of_rows)
        }
        if not settings.get("bins"):
            settings["events"] = (
                settings.get("events") or dataset.marker_classes() or {name: name for name in classes}
            )
        files = [run.files[0] for run in runs if run.files]
        return cls(
            settings, sorted({"" if isinstance(dataset, InMemory) else extension(file) for file in files})
        )

    @property
    def own_code(self) -> list[str]:
        """The user's function that it would call, if there is one."""
        return [self.settings["reader"]] if self.settings.get("reader") else []

    def read(
        self, files: Sequence[str | Path], n_heads: int, typed: Mapping[str, Any], with_events: bool = True
    ) -> list[list[Recording]]:
        """The runs in these files, each a recording per head."""
        check_setting_names(typed)
        runs, contents = [], []
        for path in (Path(file).expanduser() for file in files):
            if not path.is_file() and extension(path) not in BUNDLES:
                raise BcibenchError(f"'{path}' is not a file.")
            # A unit or a rate that was right for a table would misread an EDF file, which states its own.
            saved = {
                key: value
                for key, value in self.settings.items()
                if extension(path) in self.extensions
                or key in ("events", "bins", "keep_bad_spans", "biosemi_cap")
            }
            if {"events", "bins"} & set(typed):  # either replaces the other
                saved |= {"events": None, "bins": None}
            settings = saved | dict(typed)
            contents += _read(path, ReadSettings(**settings), is_rate_typed="sfreq" in typed)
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


def _read(path: Path, settings: ReadSettings, is_rate_typed: bool) -> list[FileContent]:
    """The rate of the training files stands in only for a file that has none of its own."""
    if settings.sfreq is not None and not is_rate_typed:
        with suppress(SettingNeeded):
            contents = read_contents(path, replace(settings, sfreq=None))
            # Timestamps give a little less than the device's rate where rows were lost.
            if not 1 - MOST_LOST < contents[0].sfreq / settings.sfreq < 1.02:
                warn(
                    f"{path.name} was read at its own rate of {contents[0].sfreq:g} Hz, and not at the "
                    f"{settings.sfreq:g} Hz of the training files."
                )
                return contents
    return read_contents(path, settings)


def check_setting_names(typed: Mapping[str, Any]) -> None:
    for name in typed:
        if name not in SETTING_NAMES:
            raise BcibenchError(f"There is no reader setting '{name}'.{did_you_mean(name, SETTING_NAMES)}")


def recordings_of(
    contents: list[FileContent], settings: dict[str, Any], with_events: bool
) -> list[Recording]:
    """A recording per head. New data may lack the marker column or the markers that training had."""
    names = [name for content in contents for name in content.markers]
    names += [name for content in contents if content.label_lists for name in content.label_lists.columns]
    if marker_key(settings.get("marker_column")) not in map(marker_key, names):
        settings = settings | {"marker_column": None}
    unmapped = replace(ReadSettings(**settings), events=None, bins=None)
    if not with_events:
        return to_recordings(contents, replace(unmapped, keep_bad_spans=True, cues=None), label="whole file")
    heads = to_recordings(contents, ReadSettings(**settings))
    if any(head.events for head in heads):
        return heads
    heads = to_recordings(contents, unmapped)
    if markers := sorted({event.label for head in heads for event in head.events}):
        warn(
            f"{heads[0].name} has none of the markers {listing(settings.get('events') or settings['bins'])}, "
            f"so each of its own ({listing(markers)}) starts a trial. Set dataset.events to choose."
        )
    return heads

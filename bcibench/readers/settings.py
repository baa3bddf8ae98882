"""What a user can say about their files where the files do not."""

import codecs
from dataclasses import dataclass, fields
from typing import Any

from bcibench.core.errors import BcibenchError, check_choice, check_number
from bcibench.core.values import as_list
from bcibench.readers.channels.units import microvolts_per
from bcibench.readers.guards import MAX_GIGABYTES
from bcibench.readers.names import marker_key, plain_text


@dataclass(kw_only=True)
class ReadSettings:
    """JSON values throughout, so `ReadSettings(**asdict(settings))` restores them. None means "infer".

    Attributes:
        events: Marker to class name, or a list of markers that are their own class names.
        marker_column: The column, channel, stream or variable that holds the labels.
        sfreq: Hz, for tables and arrays.
        unit: V, mV, uV or nV, or microvolts per stored number.
        channels: The EEG channels, by their names in the file; `*` matches anything.
        channel_names: New names for each head's channels: a list in order, or old name to new name.
        head_channels: An entry per head: a name with `*` in the electrode's place, or a list of names.
        streams: The XDF streams to read, one per head.
        variable: The MAT or NPZ variable, or the sheet of a workbook, that holds the signal.
        tmin: Seconds from the cue to the first sample of each trial of a MAT or NPZ array.
        blocks: Whether events are blocks to be cut into windows.
        encoding: Of text files.
        max_gigabytes: The most memory that one file's samples may need.
        trial_shape: Of a trial that is stored as one row: [channels, samples] or [heads, channels, samples].
        cues: The markers that start trials, where the class is that of the whole recording.
        keep_bad_spans: Use the signal in spans that the file marks as bad.
        biosemi_cap: Name the channels A1 to H32 by where they sit on BioSemi's own caps.
    """

    events: Any = None
    marker_column: str | None = None
    sfreq: float | None = None
    unit: str | float | None = None
    channels: list[str] | None = None
    channel_names: Any = None
    head_channels: list[Any] | None = None
    streams: list[str] | None = None
    variable: str | None = None
    tmin: float | None = None
    blocks: bool | None = None
    encoding: str | None = None
    max_gigabytes: float = MAX_GIGABYTES
    trial_shape: list[int] | None = None
    cues: list[str] | None = None
    keep_bad_spans: bool = True
    biosemi_cap: bool = False

    def __post_init__(self) -> None:
        self.events = _checked_events(self.events)
        self.channels, self.streams = _names(self.channels), _names(self.streams)
        if isinstance(self.channel_names, dict):
            self.channel_names = {str(old): str(new) for old, new in self.channel_names.items()}
        else:
            self.channel_names = _names(self.channel_names)
        if self.head_channels is not None:
            self.head_channels = [_names(group) for group in as_list(self.head_channels)]
        self.cues = _names(self.cues)
        if self.trial_shape is not None:
            self.trial_shape = _checked_shape(as_list(self.trial_shape))
        if self.marker_column is not None:
            self.marker_column = str(self.marker_column)
        if self.sfreq is not None:
            check_number("dataset.sfreq", self.sfreq, above=0)
        if self.tmin is not None:
            check_number("dataset.tmin", self.tmin)
        check_number("dataset.max_gigabytes", self.max_gigabytes, above=0)
        check_choice("dataset.blocks", self.blocks, [None, True, False])
        for key in "keep_bad_spans", "biosemi_cap":
            check_choice(f"dataset.{key}", getattr(self, key), [True, False])
        if self.unit is not None and microvolts_per(self.unit) is None:
            raise BcibenchError(
                f"dataset.unit is {self.unit!r}, but must be V, mV, uV, nV, "
                "or a number: the microvolts that a stored 1 stands for."
            )
        if self.encoding is not None:
            self.encoding = str(self.encoding)
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise BcibenchError(
                    f"dataset.encoding is '{self.encoding}', but must be an encoding such as utf-8 or cp1252."
                ) from None

    def is_marker_column(self, name: str) -> bool:
        """Whether `marker_column` names this column, channel or variable, by any spelling."""
        return self.marker_column is not None and marker_key(name) == marker_key(self.marker_column)

    def listed_channels(self) -> list[str]:
        """The names and patterns in `channels`, or else in `head_channels`."""
        return self.channels or [name for group in self.head_channels or [] for name in group]

    def read_settings(self) -> "ReadSettings":
        """These settings alone, out of a data set that has more."""
        return ReadSettings(**{f.name: getattr(self, f.name) for f in fields(ReadSettings)})


def _names(value: Any) -> list[str] | None:
    return None if value is None else [str(name) for name in as_list(value)]


def _checked_shape(shape: list[Any]) -> list[int]:
    if len(shape) not in (2, 3):
        raise BcibenchError(
            f"dataset.trial_shape is {shape}, but must be [CHANNELS,SAMPLES] or [HEADS,CHANNELS,SAMPLES]."
        )
    for size in shape:
        check_number("An entry of dataset.trial_shape", size, 1, integer=True)
    return shape


def _checked_events(events: Any) -> dict[str, str] | None:
    if events is None:
        return None
    pairs = list(events.items()) if isinstance(events, dict) else [(name, name) for name in as_list(events)]
    if not pairs or any(label is None or isinstance(label, list | dict) or label == "" for _, label in pairs):
        raise BcibenchError(
            f"dataset.events is {events}, but must map each marker to one class name, as {{T1:left,T2:right}}."
        )
    checked = {plain_text(marker): plain_text(label) for marker, label in pairs}
    by_key: dict[str, str] = {}
    for marker, label in pairs:
        if by_key.setdefault(marker_key(marker), plain_text(label)) != plain_text(label):
            raise BcibenchError(
                f"dataset.events gives the marker '{marker}' two classes. "
                "Letter case and spaces do not tell markers apart."
            )
    return checked

"""What the exports of particular headsets leave unsaid."""

import re

import numpy as np

from bcibench.readers.tables.text import Table

_STATED_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)(?:_hz)?|sfreq|srate|fs)\b[ \t]*(?:[(\[]hz[)\]])?"
    r"[ \t\"]*[:=,;\t>][ \t\"]*"
    r"(?:eeg_)?(\d+(?:\.\d+)?)[ ]*(khz)?",
    re.IGNORECASE,
)
_UNICORN_SENSORS = [
    *(f"EEG {n}" for n in range(1, 9)),
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
]
# What follows them in the earlier and in the present version of Unicorn Recorder.
_UNICORN_STATES = (
    ["Battery Level", "Counter", "Validation Indicator"],
    ["CNT", "BAT", "VALID", "DT"],
    ["CNT", "BAT", "VALID", "DT", "TRIG"],
)
_UNICORN_RATE = 250.0


def apply_device_layout(table: Table) -> float | None:
    """Give the columns of a known export their names and units. Returns the stated rate in Hz, if any."""
    if "openbci" in table.preamble.lower():
        _name_openbci(table)
    elif not table.named:
        _name_unicorn(table)
    # Mind Monitor writes RAW_TP9 beside band powers such as Alpha_TP9.
    raw = {name: name[4:] for name in table.columns if re.fullmatch("raw_(tp9|af7|af8|tp10)", name.lower())}
    if raw and not set(raw.values()) & set(table.columns):
        _rename(table, raw)
        table.units |= dict.fromkeys(raw.values(), "uV")
    is_unicorn = any(set(states[:3]) <= set(table.columns) for states in _UNICORN_STATES)
    return stated_rate(table.preamble) or (_UNICORN_RATE if is_unicorn else None)


def stated_rate(text: str) -> float | None:
    """Hz, from words such as `Sampling rate: 250` or `"sfreq": 250`."""
    stated = _STATED_RATE.search(text)
    if stated is None:
        return None
    return float(stated[1]) * (1000 if stated[2] else 1) or None


def _rename(table: Table, new_names: dict[str, str]) -> None:
    table.columns = {new_names.get(name, name): column for name, column in table.columns.items()}
    table.named = True


def _name_openbci(table: Table) -> None:
    """Before version 6 the GUI could leave out the column names, or write a row of zeros in their place."""
    if not table.named:
        if not any(table.numbers(name, strict=False)[0] for name in table.columns):
            table.keep_rows(np.arange(len(table.lines)) > 0)
        stated = re.search(r"number of channels\s*=\s*(\d+)", table.preamble, re.IGNORECASE)
        # The oldest files state no count; a Ganglion has 4 channels, a Cyton 8, with a Daisy 16.
        n_channels = (
            int(stated[1]) if stated else max(n for n in (0, 4, 8, 16) if n <= len(table.columns) - 4)
        )
        names = ["Sample Index", *(f"EXG Channel {n}" for n in range(min(n_channels, len(table.columns))))]
        for name, column in list(table.columns.items())[len(names) :]:
            is_unix_time = column.dtype != object and column[0] > 1e9 and "Timestamp" not in names
            names.append("Timestamp" if is_unix_time else f"Other {name}")
        _rename(table, dict(zip(table.columns, names, strict=False)))
    table.units |= {name: "uV" for name in table.columns if name.startswith("EXG")}


def _name_unicorn(table: Table) -> None:
    """Without a header it is known by its width, its counter and its flag for valid samples."""
    for states in _UNICORN_STATES:
        if len(table.columns) == len(_UNICORN_SENSORS) + len(states) and len(table.lines) > 1:
            column_of = dict(zip([*_UNICORN_SENSORS, *states], table.columns, strict=True))
            counter = table.numbers(column_of.get("CNT") or column_of["Counter"], strict=False)
            valid = table.numbers(column_of[states[2]], strict=False)
            if np.median(np.diff(counter)) == 1 and np.isin(valid[:-1], (0, 1)).all():
                _rename(table, {column: name for name, column in column_of.items()})

"""What the name of a column, channel or marker says about it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any, Literal

from bcibench.dsp.electrodes import has_position

Role = Literal["eeg", "time", "marker", "other", "unknown"]

PERSON_WORDS = r"participants?|subjects?|subj|sub|patients?|person|proband|vp"
_TIME = re.compile(
    r"(lsl|unix|elapsed|system|local|eeg|rel|relative)?(t|times?|timestamps?|datetime|zeit|tiempo|temps|tempo)"
    r"(in)?(s|secs?|seconds|ms|msec|milliseconds|us|ns|formatted|utc|\d+hz)?|seconds|secs?|ms|milliseconds|date"
)
_MARKER = re.compile(
    r"(markers?|labels?|class(es)?|events?|triggers?|trig|stim(ulus)?|sti|status|targets?|condition|cue|task"
    r"|annotations?|trialtype|elements|digdtrig)(channel|code|id|name|type|label|value|valueint)?\d*"
)
_NOT_EEG = re.compile(
    r"[hvlri]?eog\w*|e[ck]g\w*|emg\w*|aux\w*|acc|acc[xyz]|accel\w*|gyr\w*|mag[xyz]?|magnet\w*|mot|motion"
    r"|quat\w*|counter|count|cnt|bat|dt|index|idx|samples?|packets?|package|frame|seq|sequence|unnamed|id|trial|epoch"
    r"|subject|session|run|block|time\w*|batt\w*|quality|cq|rawcq|eq|hsi|imp|impedance|contact|interpolated"
    r"|validation|valid|headband\w*|delta|theta|alpha|beta[lh]?|gamma|pow|pm|ppg|optics|heart|hr|pulse|gsr"
    r"|eda|resp\w*|temp|temperature|spo|sao|pleth|analog|digital|other|used|misc|ergo?|photo\w*|audio|marker\w+"
)
_NUMBERED = re.compile(r"(eeg|ch|chan|channel|electrode|exgchannel|eegch|eegchannel)\d+|[a-z]{1,4}\d{1,3}h?")
_EAR_PAIR = re.compile(r"(eeg)?[am][12][am][12]")
_UNIT_SUFFIX = re.compile(r"\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]$|[\s_/]+([uµμmn]V|ms|us|ns)$", re.IGNORECASE)
_ESCAPES = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\ufeff]")


def plain_text(value: Any) -> str:
    """A cell or a typed value as tidy text: 1.0 gives `1`, and spaces and control codes are trimmed."""
    text = " ".join(_ESCAPES.sub("", unicodedata.normalize("NFC", str(value))).split())
    whole = re.fullmatch(r"([+-]?\d+)[.,]0*", text)
    return whole[1] if whole else text


def marker_key(value: Any) -> str:
    """What two spellings of one marker have in common."""
    key = unicodedata.normalize("NFKC", plain_text(value)).casefold().replace(" ", "").removesuffix(".")
    if re.fullmatch(r"[+-]?\d{1,15}([.,]\d+)?(e[+-]?\d+)?", key):
        return f"{float(key.replace(',', '.')):.15g}"
    return key


def as_number(value: Any) -> float | None:
    """The finite number that a cell or a marker spells, if it spells one."""
    key = marker_key(value)
    return float(key) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", key) else None


def is_blank(marker: str) -> bool:
    """Whether this text is how tables say that there is no marker."""
    return marker.lower() in ("", "nan", "n/a", "#n/a")


def marker_keys(name: str) -> list[str]:
    """The keys that find a marker, closest first: `Stimulus/S  1` also answers to `S1` and `1`."""
    key = marker_key(name)
    code = re.fullmatch(r"(?:stimulus/)?s(\d+)", key)
    return [key, marker_key(key.rpartition("/")[2]), *([marker_key(code[1])] if code else [])]


def keys_that_find(name: str, keys: Collection[str]) -> list[str]:
    """Those of `keys` that find this marker, closest first. In a key such as `left*`, `*` is any text."""
    own = marker_keys(name)
    patterns = {
        key: ".*".join(map(re.escape, key.split("*"))) for key in keys if "*" in key and key.strip("*")
    }
    return [key for key in own if key in keys] + [
        key for key, pattern in patterns.items() if any(re.fullmatch(pattern, text) for text in own)
    ]


def default_class(name: str) -> str:
    """The class of a marker that `dataset.events` does not name, the same whatever its letter case."""
    name = unicodedata.normalize("NFKC", name).removesuffix(".").removeprefix("Comment/") or name
    return name.upper() if re.fullmatch(r"[A-Za-z] ?\d*", name) else name.lower()


def split_unit(name: str) -> tuple[str, str | None]:
    """`C3 (uV)` gives `C3` and `uV`."""
    found = _UNIT_SUFFIX.search(name)
    if not found or found.start() == 0:
        return name, None
    return name[: found.start()], found[1] or found[2]


def names_and_units(header: Sequence[str], unit_row: Sequence[str] = ()) -> tuple[list[str], dict[str, str]]:
    """A distinct name for each column, and the units that the header or the row below it states."""
    split = [split_unit(cell) for cell in header]
    names = numbered_repeats([name or f"col{i + 1}" for i, (name, _) in enumerate(split)])
    units = dict(zip(names, unit_row, strict=False))
    return names, units | {name: unit for name, (_, unit) in zip(names, split, strict=True) if unit}


def name_key(name: str) -> str:
    """`Trial_Type` and `trial type` both give `trialtype`."""
    return re.sub(r"[\W_]", "", name.lower())


@lru_cache(maxsize=4096)
def role(name: str) -> Role:
    if has_position(name):
        return "eeg"
    lower = unicodedata.normalize("NFKC", name).lower()
    joined = name_key(lower)
    if _TIME.fullmatch(joined):
        return "time"
    # Emotiv's MarkerType says how a marker was sent, not which one it is.
    if _MARKER.fullmatch(joined) and joined != "markertype":
        return "marker"
    if _EAR_PAIR.fullmatch(joined) or any(map(_NOT_EEG.fullmatch, re.findall(r"[a-z]+", lower))):
        return "other"
    # BioSemi's EXG1 to EXG8 are spare leads, wherever the file has scalp channels too.
    if re.fullmatch(r"exg\d+|col\d+|[qxyz]\d", joined):
        return "unknown"
    words = re.findall(r"[a-z0-9]+", lower)
    return "eeg" if _NUMBERED.fullmatch(joined) or any(map(has_position, words)) else "unknown"


def is_label_column(name: str) -> bool:
    """In a table of trials or of labels, where `y` is no axis."""
    return role(name) == "marker" or name.lower() == "y"


def is_eog(name: str) -> bool:
    return bool(re.search(r"eog|^[hv]eo\b|^(lo|io|so)[12]$|^[lr]oc\b", name.lower()))


def eeg_among(names: Sequence[str]) -> list[str]:
    """The channels named like electrodes; failing those, all that are not named like something else."""
    roles = {name: role(name) for name in names}
    wanted = "eeg" if "eeg" in roles.values() else "unknown"
    return [name for name in names if roles[name] == wanted]


def numbered_repeats(names: Sequence[str]) -> list[str]:
    """Tell repeated names apart as MNE does: `C3-0`, `C3-1`."""
    totals = Counter(names)
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        unique.append(f"{name}-{seen[name]}" if totals[name] > 1 else name)
        seen[name] += 1
    return unique

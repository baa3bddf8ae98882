"""Choosing each head's channels out of what a file holds, and naming them."""

import re
from collections.abc import Sequence

from bcibench.core.errors import BcibenchError, listing
from bcibench.dsp.electrodes import standard_name, standard_names
from bcibench.readers.channels.caps import cap_names
from bcibench.readers.contents import FileContent, SettingNeeded
from bcibench.readers.names import role
from bcibench.readers.settings import ReadSettings


def matching(wanted: Sequence[str], available: Sequence[str], file: str, key: str) -> list[str]:
    """The names in `available` that `wanted` asks for, by any spelling or with `*`, in the order asked."""
    chosen = []
    for name in wanted:
        if "*" in name:
            # A pattern must not sweep in the counter or quality column that shares its prefix.
            found = [n for n in available if _glob(name).fullmatch(n) and role(n) in ("eeg", "unknown")]
        else:
            found = [name] if name in available else [n for n in available if _same_channel(n, name)]
        if not found:
            raise BcibenchError(
                f"{file} has no channel '{name}'. Found: {listing(available, 24)}. Edit {key}."
            )
        chosen += found
    return list(dict.fromkeys(chosen))


def head_channels(content: FileContent, settings: ReadSettings) -> list[dict[str, str]]:
    """For each head, the name of each channel in the file mapped to its standard name."""
    # As a channel, the labels would give each trial's class away. Only their very name can ask for that.
    wants_labels = any(map(settings.is_marker_column, settings.listed_channels()))
    available = [name for name in content.rows if wants_labels or not settings.is_marker_column(name)]
    if settings.channels:
        available = matching(settings.channels, available, content.name, "dataset.channels")
    if settings.head_channels:
        heads = [_group(group, available, content.name) for group in settings.head_channels]
        if len({name for head in heads for name in head}) < sum(map(len, heads)):
            raise BcibenchError(f"dataset.head_channels gives a channel of {content.name} to two heads.")
    else:
        chosen = available if settings.channels else [name for name in content.eeg if name in available]
        heads = [{name: name for name in chosen}]
    if not heads[0]:
        raise SettingNeeded(
            f"{content.name} has no channel that looks like EEG among: {listing(available)}. "
            "Name them in dataset.channels.",
            "channels",
        )
    if sites := cap_sites(content, settings):
        heads = [{name: sites.get(name, name) for name in heads[0]}]
    return [dict(zip(head, _final_names(head, content.name, settings), strict=True)) for head in heads]


def cap_sites(content: FileContent, settings: ReadSettings) -> dict[str, str]:
    """The site of each of BioSemi's sockets; empty if the settings name the channels in another way."""
    is_used = settings.biosemi_cap and not settings.head_channels and settings.channel_names is None
    return cap_names(content.rows) if is_used else {}


def _glob(pattern: str) -> re.Pattern[str]:
    return re.compile("(.*)".join(map(re.escape, pattern.split("*"))), re.IGNORECASE)


def _same_channel(one: str, other: str) -> bool:
    return standard_name(one).casefold() == standard_name(other).casefold()


def _group(patterns: list[str], available: list[str], file: str) -> dict[str, str]:
    """What `*` stands for is the electrode: `*_B` turns `C3_B` into `C3`."""
    group = {}
    for pattern in patterns:
        for name in matching([pattern], available, file, "dataset.head_channels"):
            found = _glob(pattern).fullmatch(name)
            group[name] = "".join(found.groups()) if found and found.groups() else name
    return group


def _final_names(head: dict[str, str], file: str, settings: ReadSettings) -> tuple[str, ...]:
    names, new = list(head.values()), settings.channel_names
    if isinstance(new, dict):
        renamed = {matching([old], names, file, "dataset.channel_names")[0]: new[old] for old in new}
        names = [renamed.get(name, name) for name in names]
    elif new is not None:
        if len(new) != len(names):
            raise BcibenchError(
                f"dataset.channel_names has {len(new)} names, but {file} has {len(names)} EEG channels: "
                f"{listing(names)}."
            )
        names = new
    try:
        return standard_names(names, file)
    except BcibenchError as error:
        raise SettingNeeded(f"{error} See dataset.channel_names and dataset.channels.", "channels") from None

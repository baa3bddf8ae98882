"""What became of every marker and every faulty channel, in words and in tables."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from bcibench.core.errors import listing
from bcibench.preprocessing.bad_channels import fault_in_words
from bcibench.preprocessing.cleaning import EYES, KEPT, LEFT_OUT
from bcibench.preprocessing.epochs import USED

Description = dict[str, Any]
_MAX_NOTES = 12


def reading_notes(descriptions: Sequence[Description]) -> list[str]:
    """The readers' notes. Those that differ only in the recording's name and in numbers are said once."""
    alike: dict[str, dict[str, None]] = defaultdict(dict)
    for description in descriptions:
        for note in description["notes"]:
            name = description["name"].partition(" (head")[0]
            alike[re.sub(r"\d[\d.e+-]*", "", note.replace(name, "")) if name in note else note][note] = None
    notes = [
        next(iter(same)) + f" The like holds for {len(same) - 1} more." * (len(same) > 1)
        for same in alike.values()
    ]
    if len(notes) > _MAX_NOTES:
        return [
            *notes[:_MAX_NOTES],
            f"{len(notes) - _MAX_NOTES} more notes on reading; `bcibench inspect` shows those of any file.",
        ]
    return notes


def marker_totals(markers: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """How many markers were `found` and `used`, and how many were `dropped` for each reason."""
    fates: Counter[str] = Counter()
    for row in markers:
        if row["unit"] != "window":
            fates[row["fate"]] += row["count"]
    return {"found": fates.total(), "used": fates.pop(USED, 0), "dropped": dict(fates)}


def marker_sentences(descriptions: Sequence[Description]) -> str:
    """Empty if every marker gave its whole trial."""
    rows = [
        row | {"file": description["name"]} for description in descriptions for row in description["markers"]
    ]
    lost = defaultdict(list)
    for row in rows:
        if row["fate"] != USED:
            lost[row["unit"], row["fate"]].append(row)
    totals = marker_totals(rows)
    sentences = [f"Of {totals['found']} markers, {totals['used']} gave trials."]
    for (unit, fate), alike in lost.items():
        count = sum(row["count"] for row in alike)
        names = dict.fromkeys(row["marker" if unit == "marker" else "file"] for row in alike)
        sentences.append(f"Dropped {count} {unit}{'s' * (count > 1)} {fate} ({listing(names, 4)}).")
    return " ".join(sentences) if lost else ""


def channel_sentences(descriptions: Sequence[Description], is_cleaned: bool) -> list[str]:
    """A sentence for each thing that was done about faulty channels, or left undone."""
    found: dict[str, dict[tuple[str, str], list[str]]] = defaultdict(lambda: defaultdict(list))
    eyes: dict[str, list[dict[str, str]]] = defaultdict(list)
    for row in (row for description in descriptions for row in description["repairs"]):
        if row["fault"] == EYES:
            eyes[row["action"]].append(row)
        else:
            found[row["action"]][row["channel"], row["fault"]].append(row["file"])
    sentences = []
    for action, faults in found.items():
        each = listing(
            (
                f"{channel} is {fault_in_words(fault)} in "
                f"{files[0] if len(files) == 1 else f'{len(files)} recordings'}"
                for (channel, fault), files in faults.items()
            ),
            6,
        )
        names = ",".join(dict.fromkeys(channel for channel, _ in faults))
        if action == LEFT_OUT:
            sentences.append(f"Channels were left out: {each}.")
        elif action != KEPT:
            sentences.append(f"Bad channels were {action}: {each}.")
        elif is_cleaned:
            sentences.append(f"Most channels are bad, so none was repaired: {each}.")
        else:
            leave = f", or leave them out with 'preprocessing.drop_channels=[{names}]'" * (
                names.count(",") < 6
            )
            sentences.append(f"Bad channels: {each}. Repair them with cleaning=channels{leave}.")
    for action, rows in eyes.items():
        files = listing((row["file"] for row in rows), 3)
        sentences.append(
            f"Blinks and gaze were not removed from {files}: there is no EOG channel and no frontal electrode."
            if action == KEPT
            else f"Blinks and gaze were {action} of {len(rows)} recording(s), going by {rows[0]['channel']}."
        )
    return sentences

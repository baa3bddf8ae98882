"""Opening files to say what they hold, and what a config would have to add."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from bcibench.core.errors import listing
from bcibench.core.recording import Recording
from bcibench.inspection.rate_guess import likely_rate, rhythm_cycles
from bcibench.preprocessing.bad_channels import channel_faults
from bcibench.readers.channels.choice import head_channels
from bcibench.readers.channels.units import amplitude, amplitude_doubt, microvolts_per
from bcibench.readers.contents import FileContent, Mark, SettingNeeded
from bcibench.readers.events.labels import labelled, marker_choice, whole_recording
from bcibench.readers.names import marker_key
from bcibench.readers.recordings import in_microvolts, read_contents
from bcibench.readers.settings import ReadSettings

# Stands in for an unknown rate, so that the channels and markers can still be listed.
_SOME_RATE = 250.0


@dataclass
class Finding:
    """What one file holds.

    Attributes:
        facts: Lines that describe it, as (topic, text).
        needed: The keys of `dataset` that must be filled in, with the reason.
        suggested: The keys that the file's content suggests a value for, with that value and the reason.
        whole: The marks that would start trials if the whole file had one class.
        hint: Where its labels might be.
        marks: Those of its markers that would start trials.
        channels: Its EEG channels.
        seconds: Its duration.
        rhythm: For stored trials of unknown rate, their samples and the cycles of their strongest rhythm.
    """

    path: Path
    facts: list[tuple[str, str]] = field(default_factory=list)
    needed: dict[str, str] = field(default_factory=dict)
    suggested: dict[str, tuple[Any, str]] = field(default_factory=dict)
    whole: list[Mark] = field(default_factory=list)
    hint: str = ""
    marks: list[Mark] = field(default_factory=list)
    channels: frozenset[str] = frozenset()
    sfreq: float | None = None
    rhythm: tuple[int, float | None] | None = None
    seconds: float = 0.0
    epoch: tuple[float, float] | None = None


def examine(path: Path, settings: ReadSettings) -> Finding:
    """Raises only if the file cannot be read; what settings could settle goes under `needed`."""
    finding = Finding(path)
    contents: list[FileContent] = []
    while not contents:
        try:
            contents = read_contents(path, settings)
        except SettingNeeded as error:
            if error.suggestion is not None:
                finding.suggested[error.key] = (
                    error.suggestion,
                    "a guess from the content of the files. Check it",
                )
                settings = replace(settings, **{error.key: error.suggestion})
                continue
            finding.needed[error.key] = str(error)
            if error.key != "sfreq":
                return finding
            settings = replace(settings, sfreq=_SOME_RATE)
    for content in contents:
        if len(contents) > 1:
            finding.facts.append(("stream", content.name))
        _describe_signal(finding, content, settings)
        _describe_markers(finding, content, settings)
    return finding


def with_likely_rate(findings: list[Finding], settings: ReadSettings) -> list[Finding]:
    """Files that state no rate, examined again at the rate that they suggest together, if there is one."""
    rhythms = [finding.rhythm for finding in findings if finding.rhythm]
    if len({n_times for n_times, _ in rhythms}) != 1:
        return findings
    if not (rate := likely_rate(n_times := rhythms[0][0], [cycles for _, cycles in rhythms])):
        return findings
    reason = (
        f"a guess, since the files state no rate. At {rate:g} Hz a trial lasts {n_times // rate:g} s and the "
        "strongest rhythm is the alpha rhythm. Check it against your amplifier"
    )
    again = [examine(f.path, replace(settings, sfreq=rate)) if f.rhythm else f for f in findings]
    for finding, before in zip(again, findings, strict=True):
        finding.suggested |= {"sfreq": (round(rate), reason)} if before.rhythm else {}
    return again


def _describe_signal(finding: Finding, content: FileContent, settings: ReadSettings) -> None:
    facts = finding.facts
    if "sfreq" in finding.needed:
        facts += [("rate", "unknown"), ("duration", f"{content.n_times} samples")]
    else:
        finding.sfreq, finding.seconds, finding.epoch = content.sfreq, content.seconds, content.epoch
        duration = f"{finding.seconds:.1f} s"
        if content.epoch:
            duration += (
                f", as {len(content.breaks) + 1} epochs from {content.epoch[0]:g} to {content.epoch[1]:.3g} s"
            )
        facts += [("rate", f"{content.sfreq:g} Hz ({content.rate_origin})"), ("duration", duration)]
    try:
        heads = head_channels(content, settings)
    except SettingNeeded as error:
        finding.needed[error.key] = str(error)
        heads = [{name: name for name in content.eeg}] if content.eeg else []
    warnings = [note for note in content.notes if finding.sfreq or "Hz" not in note]
    for head in heads:
        signal, unit = in_microvolts(content, list(head), settings)
        finding.channels |= set(head.values())
        if content.epoch and not finding.sfreq:
            n_times = round(np.ptp(content.epoch) * content.sfreq)
            if not content.n_times % n_times:
                trials = signal.reshape(len(signal), -1, n_times).swapaxes(0, 1)
                finding.rhythm = n_times, rhythm_cycles(trials)
        facts += [("EEG", f"{len(head)} channels: {listing(head.values(), 300)}"), ("unit", unit)]
        warnings += amplitude_doubt(content.name, signal, content.sfreq)
        marked = tuple(head[name] for name in head if name in content.bad_channels)
        warnings += _channel_faults(
            Recording(
                content.name,
                signal,
                content.sfreq,
                tuple(head.values()),
                (),
                content.breaks,
                bad_channels=marked,
            )
        )
        if settings.unit is None and (better := _likelier_unit(content, list(head), signal)):
            finding.suggested["unit"] = (
                better,
                "a guess, since the unit that the files state gives no plausible EEG. Check it",
            )
    if content.bad_spans:
        warnings.append(f"It marks {len(content.bad_spans)} span(s) as bad.")
    if content.n_outside:
        warnings.append(f"{content.n_outside} marker(s) lie outside the signal.")
    finding.whole, finding.hint = whole_recording(content), content.hint
    if others := content.left_out(heads):
        facts.append(("left out", listing(others, 40)))
    facts += [("note", warning) for warning in warnings]


def _describe_markers(finding: Finding, content: FileContent, settings: ReadSettings) -> None:
    used = {name: marks for name, marks in content.markers.items() if labelled(marks, None)}
    for name, marks in used.items():
        # Spellings of one marker count together, under the commonest.
        spellings = Counter(mark.name for mark in marks).most_common()
        usual = {marker_key(text): text[:40] for text, _ in reversed(spellings)}
        counts = Counter(usual[marker_key(mark.name)] + " (idle)" * mark.idle for mark in marks).most_common()
        finding.facts.append(("events", f"'{name}': {listing((f'{text} ({n})' for text, n in counts), 20)}"))
    if not used:
        finding.facts.append(("events", "none"))
    try:
        choice = marker_choice(content, settings)
    except SettingNeeded as error:
        finding.needed[error.key] = str(error)
    else:
        finding.marks = [] if choice is None else [m for m in content.markers[choice] if np.isfinite(m.onset)]


def _likelier_unit(content: FileContent, names: list[str], microvolts: np.ndarray) -> str | None:
    """Only where the stated one is off by so much that no drift or hum explains it."""
    stated = {microvolts_per(content.units.get(name, "")) for name in names}
    size = amplitude(microvolts, content.sfreq)
    if len(stated) > 1 or (step := stated.pop()) is None or 0.05 < size < 3000:
        return None
    return next(
        (unit for unit in ("V", "mV", "uV", "nV") if 1 <= size / step * (microvolts_per(unit) or 0) <= 200),
        None,
    )


def _channel_faults(recording: Recording) -> list[str]:
    """A sentence for each kind of fault."""
    faults = defaultdict(list)
    for channel, fault in channel_faults(recording, range(len(recording.channels))).items():
        faults[fault.capitalize()].append(recording.channels[channel])
    for name, values in zip(recording.channels, recording.signal, strict=True):
        if n_missing := np.count_nonzero(~np.isfinite(values)):
            faults["With missing values"].append(f"{name} ({n_missing})")
    return [f"{kind} in {recording.name}: {listing(names)}." for kind, names in faults.items()]

"""The Python interface to live signal. Each function takes the settings of its command."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bcibench.core.errors import BcibenchError
from bcibench.interface.request import PathLike, only_job, requested

if TYPE_CHECKING:
    import pandas as pd

    from bcibench.decoders.decoder import Decoder
    from bcibench.streaming.decoding import Observer

Names = str | Sequence[str]


def play(
    *source: PathLike, name: str = "bcibench", speed: float = 1.0, config_dir: PathLike | None = None
) -> float:
    """Publish a recording and its markers as LSL streams, as `bcibench play` does. Returns the seconds sent.

    Args:
        source: A file, or one for each head, with any "dataset.KEY=VALUE" for reading them. Or a choice such as
            "dataset=motor" with its settings, whose first subject is played.
        name: Of the stream. Several heads are NAME-1, NAME-2 and so on, and the markers NAME-markers.
        speed: Times faster than it was recorded.
    """
    from bcibench.config.objects import instantiate
    from bcibench.config.overrides import parse_values
    from bcibench.decoders.inputs import check_setting_names
    from bcibench.readers.recordings import read_contents, to_recordings
    from bcibench.readers.settings import ReadSettings
    from bcibench.streaming import playing

    files = [Path(word).expanduser() for word in source if "=" not in str(word) or Path(word).exists()]
    words = [str(word) for word in source if Path(word).expanduser() not in files]
    if files:
        typed = {key.removeprefix("dataset."): value for key, value in parse_values(words).items()}
        check_setting_names(typed)
        settings = ReadSettings(**typed)
        contents = [content for file in files for content in read_contents(file, settings)]
        return playing.play([to_recordings(contents, settings)], name, speed)
    if not words:
        raise BcibenchError("Give a file to play, or a data set such as dataset=motor.")
    with requested(words, config_dir=config_dir) as (_, jobs):
        dataset = instantiate("dataset", only_job(jobs, "One data set is played").config["dataset"])
        runs = dataset.runs()
        return playing.play(
            (dataset.load(run) for run in runs if run.subject == runs[0].subject), name, speed
        )


def record(
    file: PathLike,
    stream: Names = (),
    *,
    markers: Names | None = None,
    duration: float | None = None,
    wait: float = 5.0,
    settings: Mapping[str, Any] | None = None,
    cues: Sequence[str] | None = None,
    **cue_plan: Any,
) -> list[Path]:
    """Save LSL streams as `bcibench record` does, and return the file of each head.

    Args:
        file: A name that ends in .vhdr.
        stream: The name of the signal, or one for each head.
        markers: The name of the marker stream, or several. By default they are found.
        duration: Seconds after which it ends.
        wait: Seconds to wait for a stream to appear, or to come back.
        settings: `channels`, `channel_names`, `unit` or `sfreq`, in place of what the stream says.
        cues: Classes to cue in the terminal.
        cue_plan: With `cues`: `trials` of each class, seconds of `task` and of `pause`, and a `seed`.
    """
    from bcibench.streaming import recording
    from bcibench.streaming.cues import CuePlan
    from bcibench.streaming.receiver import Receiver

    if cues is None and cue_plan:
        raise BcibenchError(f"{next(iter(cue_plan))} is a setting of the cues. Add 'cues=[left,right]'.")
    if "events" in (settings or {}):
        raise BcibenchError(
            "Markers are saved as they come. Give dataset.events when you read the recording."
        )
    plan = None if cues is None else CuePlan(classes=_names(cues), **cue_plan)
    # With cues of its own, other programs' markers would pass for classes unless they were asked for.
    marker_streams = _names(markers or ()) if markers is not None or plan else None
    receiver = Receiver(_names(stream), marker_streams, settings or {}, duration, wait)
    return recording.record(Path(file).expanduser(), receiver, plan)


def live(
    decoder: "Decoder | PathLike",
    stream: Names = (),
    *,
    markers: Names | None = None,
    duration: float | None = None,
    wait: float = 5.0,
    settings: Mapping[str, Any] | None = None,
    publish: str | None = None,
    messages: Mapping[str, str] | None = None,
    output_dir: PathLike = "outputs",
    observer: "Observer | None" = None,
    **options: Any,
) -> "pd.DataFrame":
    """Decode LSL streams as `bcibench live` does, and return the table that `Decoder.replay` would.

    Args:
        decoder: One that is loaded, or its folder.
        stream, markers, duration, wait: As in `record`. Naming `markers` turns `per_cue` on.
        settings: As in `record`, and `events` to map the markers to classes.
        publish: The name of the LSL stream of decisions; by default STREAM-decisions.
        messages: For a class, the text that is sent in place of its name.
        observer: Called as the signal comes, with each class's evidence and the table's new rows.
        options: `step`, `smoothing`, `threshold`, `per_cue` and `timeout`, as in `Decoder.stream`.
    """
    from bcibench.decoders.decoder import Decoder
    from bcibench.decoders.storage import load_decoder
    from bcibench.streaming.decoding import LiveSession, Output, session_folder
    from bcibench.streaming.receiver import Receiver

    decoder = decoder if isinstance(decoder, Decoder) else load_decoder(decoder)
    receiver = Receiver(
        _names(stream), None if markers is None else _names(markers), settings or {}, duration, wait
    )
    texts = {str(name): str(text) for name, text in (messages or {}).items()}
    folder = session_folder(Path(output_dir).expanduser())
    output = Output(folder, publish or f"{_names(stream)[0]}-decisions", texts, observer)
    options = {"per_cue": bool(markers)} | options
    return LiveSession(decoder, receiver, output, (settings or {}).get("events"), options).run()


def _names(given: Names) -> list[str]:
    """From a list, or from text with commas."""
    names = given.strip("[]").split(",") if isinstance(given, str) else given
    return [str(name).strip() for name in names if str(name).strip()]

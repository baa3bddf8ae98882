"""Save an LSL stream with its markers, as a BrainVision recording that `run` and `train` read.

  bcibench record session1.vhdr stream=NAME 'cues=[left,right]'

  stream=      the signal, or one for each head with commas. Without it, the streams are listed
  markers=     the stream of markers (default: STREAM-markers, or else all of type Markers)
  duration=    seconds after which it ends; so do Ctrl-C and the end of the stream
  wait=5       seconds to wait for a stream to appear, or to come back
  cues=        classes to cue in this terminal, in a random and balanced order, with:
                 trials=20 of each class, task=4 seconds, pause=2 seconds and up to one more, seed=

dataset.channels, .channel_names, .unit and .sfreq override what the stream says.
"""

from bcibench.cli.arguments import Parser
from bcibench.cli.decoder_arguments import parse
from bcibench.core.shell import shell_command
from bcibench.core.text import printable

_KEYS = ("stream", "markers", "duration", "wait", "cues", "trials", "task", "pause", "seed")


def main(arguments: list[str]) -> int:
    parser = Parser("record", __doc__, "FILE.vhdr stream=NAME [KEY=VALUE ...]")
    words = parse(parser, arguments, _KEYS)
    if len(words.paths) != 1:
        parser.error("give the file to write, and the signal as stream=NAME")
    from bcibench.interface.live_functions import record

    del words.settings["output_dir"]  # a recording is data, and goes where it is told
    first, *others = record(words.paths[0], settings=words.for_reader, **words.settings)
    study = [f"dataset.path={first}"]
    if others:
        study = [
            f"dataset.path={first.parent}",
            f"dataset.pattern={first.name.removesuffix('1.vhdr')}{{head}}.vhdr",
        ]
    train = ["bcibench", "train", "dataset=files", *study, "model=auto", "preprocessing.causal=true"]
    print(
        printable(f"Saved {first}. To train a decoder on it:"), printable(shell_command(train)), sep="\n\n  "
    )
    return 0

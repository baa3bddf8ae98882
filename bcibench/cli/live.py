"""Decode an LSL stream in real time, print the decisions as CSV, and publish them as an LSL stream.

  bcibench live my_decoder stream=NAME smoothing=0.8 threshold=0.7 'messages={left:yes,right:no}'

  stream=      the signal, or one for each head with commas. Without it, the streams are listed
  markers=     a stream of cues; each then gets one decision (per_cue=true)
  messages=    the text to send for a class, in place of its name
  publish=     the name of the stream of decisions (default: STREAM-decisions)
  duration=    seconds after which it ends; so do Ctrl-C and the end of the stream
  wait=5       seconds to wait for a stream to appear, or to come back

It also takes step, smoothing, threshold, per_cue, timeout and trust, as `bcibench replay` does.
dataset.channels, .channel_names, .unit, .sfreq and .events override what the streams say.
The signal and the decisions are saved under OUTPUT_DIR/live.
"""

from bcibench.cli.arguments import Parser
from bcibench.cli.decoder_arguments import STREAM_OPTIONS, parse, print_online_scores

_KEYS = ("stream", "markers", "messages", "publish", "duration", "wait", "trust", *STREAM_OPTIONS)


def main(arguments: list[str]) -> int:
    parser = Parser("live", __doc__, "DECODER stream=NAME [KEY=VALUE ...]")
    words = parse(parser, arguments, _KEYS)
    if len(words.paths) != 1:
        parser.error("give a decoder's folder, and the signal as stream=NAME")
    if not isinstance(words.settings.get("messages", {}), dict):
        parser.error("messages must map classes to texts, as in 'messages={left:yes,right:no}'")
    from bcibench.interface.live_functions import live
    from bcibench.streaming.display import Display

    decoder, display = words.decoder(), Display()
    try:
        table = live(decoder, settings=words.for_reader, observer=display, **words.settings)
    finally:
        display.clear()
    print_online_scores(table)
    return 0

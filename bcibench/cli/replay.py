"""Feed a recording to a saved decoder chunk by chunk, as if live, and print its timed decisions as CSV.

  bcibench replay my_decoder session2.edf step=0.0625 smoothing=0.96 threshold=0.7

  step=0.25       seconds between windows
  smoothing=0     share of the evidence that carries over to the next window
  threshold=0     print only decisions whose score reaches this; each clears the evidence
  per_cue=false   true gives one decision for each cue, in place of one every step
  timeout=        seconds after a cue in which its decision must come
  chunk=0.1       seconds of signal that arrive at a time; the decisions do not depend on it

A labelled file is scored at the end. It also takes the reader settings and trust= of `bcibench predict`.
"""

from bcibench.cli.arguments import Parser
from bcibench.cli.decoder_arguments import STREAM_OPTIONS, parse, print_csv, print_online_scores


def main(arguments: list[str]) -> int:
    parser = Parser("replay", __doc__, "DECODER FILE [KEY=VALUE ...]")
    words = parse(parser, arguments, ["trust", "chunk", *STREAM_OPTIONS])
    if len(words.paths) < 2:
        parser.error("give a decoder's folder and a recording")
    decoder = words.decoder()
    del words.settings["output_dir"]  # nothing is saved
    table = decoder.replay(*words.paths[1:], settings=words.for_reader, **words.settings)
    print_csv(table)
    print_online_scores(table)
    return 0

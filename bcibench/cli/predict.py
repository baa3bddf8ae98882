"""Apply a saved decoder to the cued trials of new recordings, and print CSV.

  bcibench predict my_decoder session2.edf > predictions.csv

Files are read as the training files were. Settings of dataset=files change that, as in
dataset.sfreq=250 or 'dataset.events={1:left,2:right}'. trust=my.Class allows code of your own.
"""

import sys

from bcibench.cli.arguments import Parser
from bcibench.cli.decoder_arguments import parse, print_csv


def main(arguments: list[str]) -> int:
    parser = Parser("predict", __doc__, "DECODER FILE... [KEY=VALUE ...]")
    words = parse(parser, arguments, ["trust"])
    if len(words.paths) < 2:
        parser.error("give a decoder's folder and a recording")
    table = words.decoder().predict(*words.paths[1:], **words.for_reader)
    print_csv(table)
    if "label" in table:
        labelled = table.dropna(subset="label")
        n_right = int((labelled["label"] == labelled["prediction"]).sum())
        print(
            f"Accuracy {n_right / len(labelled):.3f} ({n_right} of {len(labelled)} trials)", file=sys.stderr
        )
    return 0

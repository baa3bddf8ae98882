from html.parser import HTMLParser

import numpy as np
import pandas as pd

DATA = ("dataset=motor", "dataset.n_subjects=3", "dataset.n_runs=3", "dataset.trials_per_run=8")
SCORES = np.array([0.55, 0.6, 0.62, 0.7, 0.71, 0.8, 0.83, 0.9])
GAINS = np.arange(1, 9) / 100


def printed(cli, *arguments):
    found = cli("compare", *arguments)
    assert found.code == 0, found.err
    return found.out


def table(cli, name):
    (file,) = cli.output_dir.glob(f"report_files/1-*-{name}.csv")
    return pd.read_csv(file)


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(file.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

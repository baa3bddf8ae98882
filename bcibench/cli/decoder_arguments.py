"""What the commands for decoders and for streams share."""

import sys
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bcibench.cli.arguments import Parser, split_settings
from bcibench.core.errors import BcibenchError
from bcibench.core.text import printable, spreadsheet_safe

if TYPE_CHECKING:
    import pandas as pd

    from bcibench.decoders.decoder import Decoder

STREAM_OPTIONS = ("step", "smoothing", "threshold", "per_cue", "timeout")
_TEXT = ("output_dir", "trust", "stream", "markers", "publish", "name")
_NO_NUMBERS = (*_TEXT, "per_cue", "cues", "messages")


@dataclass(frozen=True)
class Words:
    """`for_reader` holds the `dataset.KEY` settings by KEY, and `settings` those of the command that were typed."""

    paths: list[str]
    for_reader: dict[str, Any]
    settings: dict[str, Any]

    def decoder(self) -> "Decoder":
        """From the first path. It takes `trust` out of the settings."""
        from bcibench.decoders.storage import load_decoder

        if Path(self.paths[0]).is_file():
            raise BcibenchError(f"'{self.paths[0]}' is a file, but the decoder's folder must come first.")
        return load_decoder(self.paths[0], self.settings.pop("trust", "").split(","))


def parse(parser: Parser, arguments: list[str], keys: Collection[str]) -> Words:
    parser.add_argument("words", nargs="*", metavar="WORD", help="paths, then any KEY=VALUE settings")
    parser.add_argument("--config-dir", "-cd", type=Path, metavar="DIR", help="where your own classes lie")
    options = parser.parse_intermixed_args(arguments)
    from bcibench.config.overrides import parse_values

    if options.config_dir:
        sys.path.append(str(options.config_dir.resolve()))
    for_reader = [word for word in options.words if word.startswith("dataset.") and "=" in word]
    others = [word for word in options.words if word not in for_reader]
    paths, texts = split_settings(others, **dict.fromkeys(keys, ""))
    settings = {key: text for key, text in texts.items() if text}
    settings |= parse_values([f"{key}={text}" for key, text in settings.items() if key not in _TEXT])
    for key, value in settings.items():
        if key not in _NO_NUMBERS and not isinstance(value, int | float | None):
            raise BcibenchError(f"{key} is '{texts[key]}', but must be a number.")
    typed = {key.removeprefix("dataset."): value for key, value in parse_values(for_reader).items()}
    return Words(paths, typed, settings)


def print_csv(table: "pd.DataFrame") -> None:
    def safe(cell: Any) -> Any:
        return spreadsheet_safe(printable(cell)) if isinstance(cell, str) else cell

    table.map(safe).rename(columns=safe).round(6).to_csv(sys.stdout, index=False, lineterminator="\n")


def print_online_scores(table: "pd.DataFrame") -> None:
    """To standard error, so that standard output stays one table."""
    if table.attrs["summary"]:
        print(table.attrs["summary"], file=sys.stderr)

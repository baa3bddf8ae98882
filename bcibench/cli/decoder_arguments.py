"""What `predict` and `replay` share."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bcibench.cli.arguments import Parser, split_settings
from bcibench.core.text import printable, spreadsheet_safe

if TYPE_CHECKING:
    import pandas as pd

    from bcibench.decoders.decoder import Decoder


def parse(
    parser: Parser, arguments: list[str], **defaults: str
) -> tuple["Decoder", list[str], dict[str, Any], dict[str, str]]:
    """The decoder, the files, the `dataset.*` reader settings that were typed, and the command's own settings."""
    parser.add_argument("words", nargs="+", metavar="DECODER FILE", help="then any KEY=VALUE settings")
    parser.add_argument("--config-dir", "-cd", type=Path, metavar="DIR", help="where your own classes lie")
    options = parser.parse_intermixed_args(arguments)
    for_reader = [word for word in options.words if word.startswith("dataset.") and "=" in word]
    paths, settings = split_settings([w for w in options.words if w not in for_reader], trust="", **defaults)
    if len(paths) < 2:
        parser.error("give a decoder's folder and a recording")
    if Path(paths[0]).is_file():
        parser.error(f"'{paths[0]}' is a file, but the decoder's folder must come first")
    from bcibench.config.overrides import parse_values
    from bcibench.decoders.storage import load_decoder

    if options.config_dir:
        sys.path.append(str(options.config_dir.resolve()))
    typed = {key.removeprefix("dataset."): value for key, value in parse_values(for_reader).items()}
    return load_decoder(paths[0], settings["trust"].split(",")), paths[1:], typed, settings


def print_csv(table: "pd.DataFrame") -> None:
    def safe(cell: Any) -> Any:
        return spreadsheet_safe(printable(cell)) if isinstance(cell, str) else cell

    table.map(safe).rename(columns=safe).round(6).to_csv(sys.stdout, index=False, lineterminator="\n")

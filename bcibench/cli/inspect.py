"""Say what study a folder holds, what is in doubt, and the command that runs it.

  bcibench inspect recordings
  bcibench inspect recordings dataset.sfreq=250
  bcibench inspect recordings/S01.edf

It takes the overrides of `run`. What you state is kept, and the rest is guessed.
"""

import os
import re
from pathlib import Path

import bcibench
from bcibench.cli.arguments import Parser
from bcibench.core.errors import BcibenchError


def main(arguments: list[str]) -> int:
    parser = Parser("inspect", __doc__, "PATH [KEY=VALUE ...]")
    parser.add_argument(
        "words", nargs="+", metavar="PATH", help="a folder, an archive or one file; then any settings"
    )
    parser.add_argument("--details", action="store_true", help="also describe every file")
    parser.add_argument("--config-dir", "-cd", type=Path, metavar="DIR", help="where your own reader lies")
    options = parser.parse_intermixed_args(arguments)
    paths = [word for word in options.words if not re.match(r"[+~]*[\w.]+=", word) or os.path.exists(word)]  # noqa: PTH110 (no length limit)
    if len(paths) > 1:
        raise BcibenchError(f"Give one file or folder, not {len(paths)}.")
    from bcibench.results.terminal import progress_bar

    overrides = [word for word in options.words if word not in paths]
    with progress_bar() as progress:
        found = bcibench.inspect(
            paths[0] if paths else None,
            *overrides,
            details=options.details,
            config_dir=options.config_dir,
            progress=progress,
        )
    print(found.text(["--config-dir", str(options.config_dir)] if options.config_dir else []))
    return 0

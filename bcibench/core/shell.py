"""Commands that are printed for the user's shell, and words that a shell has left in quotes."""

import re
import shlex
import sys
from collections.abc import Iterable, Sequence


def shell_command(words: Iterable[object]) -> str:
    """The words as they must be typed on this computer. Windows' cmd.exe knows double quotes only."""
    quote = _quoted_for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(quote(str(word)) for word in words)


def _quoted_for_windows(word: str) -> str:
    if re.fullmatch(r"[\w=./\\:+-]+", word):
        return word
    # A backslash is special only in front of a double quote, and the closing one counts.
    escaped = re.sub(r'(\\*)("|$)', r"\1\1\2", word).replace('"', '\\"')
    return f'"{escaped}"'


def without_single_quotes(words: Sequence[str]) -> list[str]:
    """cmd.exe passes on the quotes of 'key=value', and splits it at its spaces. This undoes both."""
    mended: list[str] = []
    is_open = False
    for word in words:
        if is_open:
            mended[-1] += f" {word}"
        else:
            mended.append(word)
            is_open = re.match(r"'[+~]*[\w./]+=", word) is not None
        if is_open and word.endswith("'"):
            mended[-1], is_open = mended[-1][1:-1], False
    return mended

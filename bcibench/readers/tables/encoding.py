"""Opening a text file in whatever encoding it was saved."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from bcibench.core.errors import BcibenchError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_SCRIPTS = ["cp1251", "cp932", "gbk", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "cp1250"]
_BLOCK = 1 << 20
OR_WESTERN = "bcibench_western"  # for `errors=` when decoding


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# Bytes that are not UTF-8 are nearly always Western Windows text, whole files and stray letters alike.
codecs.register_error(OR_WESTERN, _as_western)


def open_text(path: Path, encoding: str | None, expected: Iterable[str] = ()) -> tuple[TextIO, list[str]]:
    """The open file, with every kind of line end read as one, and a note if its encoding is a guess.

    Args:
        expected: Words that the file should hold, such as the user's markers.
    """
    with path.open("rb") as file:
        start = file.read(4096)
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if marked or encoding:
        return path.open(encoding=marked or encoding, errors=OR_WESTERN), []
    for name, high_bytes in {"utf-16-le": start[1::2], "utf-16-be": start[::2]}.items():
        if high_bytes.count(0) > 0.8 * len(high_bytes) and start.count(0) < 0.55 * len(start):
            return path.open(encoding=name), []
    if len(re.findall(rb"[\x00-\x08\x0e-\x1a]", start)) > 0.05 * len(start):
        raise BcibenchError(f"{path.name} is not a text table, but binary data. Give it its true extension.")
    words = _foreign_words(path)
    guess = _code_page(words, expected)
    note = f"Text that is not UTF-8 was read as {guess}. If names look wrong, set dataset.encoding{_choices(words)}."
    codec = "utf-8" if guess in (None, "cp1252") else guess
    return path.open(encoding=codec, errors=OR_WESTERN), [note] if guess else []


def _foreign_words(path: Path) -> bytes:
    """A sample of the cells that are not ASCII, which may lie anywhere among millions of numbers."""
    words: dict[bytes, None] = {}
    with path.open("rb") as file:
        while len(words) < 200 and (block := file.read(_BLOCK) + file.readline(_BLOCK)):
            if not block.isascii():
                words.update((cell, None) for cell in re.split(rb"[,;\t\r\n]", block) if not cell.isascii())
    return b" ".join(list(words)[:200])


def _choices(words: bytes) -> str:
    """How the first word reads in each script that it could be in."""
    word = words.split(b" ")[0][:24]
    readings = {page: word.decode(page, "replace") for page in _OTHER_SCRIPTS[:5]}
    sound = [f"{page} gives {text}" for page, text in readings.items() if "\ufffd" not in text]
    return f" ({', '.join(sound)})" if sound and re.search(rb"[\x80-\xff]{2}", word) else ""


def _code_page(words: bytes, expected: Iterable[str]) -> str | None:
    """None for UTF-8."""
    text = words.decode("utf-8", "replace")
    if "\ufffd" not in text:
        return None
    wanted = [word.casefold() for word in expected if not word.isascii()]
    for page in ("cp1252", *_OTHER_SCRIPTS) if wanted else ():
        if any(word in words.decode(page, "replace").casefold() for word in wanted):
            return page
    # A few words are too little for statistics. The common characters of Chinese and the syllables of Korean
    # share their bytes, but only the Chinese ones go on beyond 0xC8.
    pairs = re.findall(rb"[\x80-\xff].?", words)
    if all(re.fullmatch(rb"[\xb0-\xd7][\xa1-\xfe]", pair) for pair in pairs):
        return "cp949" if max(pairs) < b"\xc9" and len(set(pairs)) > 2 else "gbk"
    # Western accents stand among plain letters; other scripts come in runs of high bytes.
    if not re.search(rb"[\x80-\xff]{4}", words) or text.count("\ufffd") < 0.1 * len(text):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join([words] * 8), cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"

"""A table with a row for each person: their group, age, clinical scores and so on."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bcibench.core.errors import BcibenchError, did_you_mean, listing, warn
from bcibench.readers.guards import reading
from bcibench.readers.names import PERSON_WORDS, marker_key, name_key, plain_text
from bcibench.readers.tables.listings import read_listing
from bcibench.readers.tables.text import Table

_ID_COLUMN = re.compile(rf"({PERSON_WORDS}|file)(id|no|nr|num|number|code|name)?|p?id|code|name")
_NO_VALUE = {"", "nan", "na", "n/a", "#n/a", "-", "?"}


def read_participants(path: Path, subjects: Sequence[str], encoding: str | None = None) -> pd.DataFrame:
    """Every column of the table for those of `subjects` that it lists, indexed by subject.

    A column of numbers holds floats, any other holds text; a missing value is NaN. The ids `sub-01`, `S01`,
    `01` and `1` are one person.
    """
    with reading(path, "a table of participants"):
        table = read_listing(path, encoding, is_id_column)
    for note in table.notes:
        warn(f"{path.name}: {note}")
    if not len(table.lines):
        raise BcibenchError(f"{path.name} lists nobody. Give it a row for each person.")
    named = [name for name in table.columns if is_id_column(name)] or list(table.columns)[:1]
    ids = {name: _texts(table, name) for name in named}
    id_column = max(named, key=lambda name: sum(bool(_rows_of(subject, ids[name])) for subject in subjects))
    values = pd.DataFrame({name: _values(table, name) for name in table.columns if name != id_column})
    row_of: dict[str, int] = {}
    for subject in subjects:
        rows = _rows_of(subject, ids[id_column])
        if len({ids[id_column][row] for row in rows}) > 1 or len(values.iloc[rows].drop_duplicates()) > 1:
            raise BcibenchError(
                f"{path.name} has several rows that could be subject '{subject}' (lines "
                f"{listing(table.lines[rows])}). Keep one, or let {{subject}} in dataset.pattern cover the whole id."
            )
        if rows:
            if rows[0] in row_of.values():
                other = next(name for name, row in row_of.items() if row == rows[0])
                raise BcibenchError(
                    f"{path.name}, line {table.lines[rows[0]]}, could be subject '{other}' or '{subject}'. "
                    "Write the ids as the file names have them."
                )
            row_of[subject] = rows[0]
    if not row_of:
        raise BcibenchError(
            f"No id in column '{id_column}' of {path.name} ({listing(ids[id_column], 4)}) is one of the subjects "
            f"({listing(subjects, 4)}). Call the column of ids participant_id, and check dataset.pattern."
        )
    return values.iloc[list(row_of.values())].set_axis(pd.Index(list(row_of), name="subject"))


def column_of(participants: pd.DataFrame, wanted: str, key: str, file: str) -> pd.Series:
    """The column that the setting `key` names, whatever its letter case, as text and without missing values."""
    for name in participants.columns:
        if marker_key(name) == marker_key(wanted):
            return participants[name].dropna().map(plain_text)
    raise BcibenchError(
        f"{key} is '{wanted}', but {file} has the columns {listing(participants.columns, 30)}."
        + did_you_mean(wanted, participants.columns)
    )


def numbers_of(participants: pd.DataFrame, wanted: str, key: str, file: str) -> pd.Series:
    """`column_of` as numbers. Two words become 0 and 1, in alphabetical order."""
    texts = column_of(participants, wanted, key, file)
    numbers, words = pd.to_numeric(texts, errors="coerce"), sorted(set(texts.str.casefold()))
    if numbers.notna().all():
        return numbers.astype(float)
    if len(words) > 2 or numbers.notna().any():
        raise BcibenchError(
            f"{key} names '{wanted}', which in {file} holds {listing(words, 6)}. It must hold numbers, or two words."
        )
    return texts.str.casefold().map(words.index).astype(float)


def is_id_column(name: str) -> bool:
    return bool(_ID_COLUMN.fullmatch(name_key(name)))


def _texts(table: Table, name: str) -> list[str]:
    return ["" if pd.isna(cell) else plain_text(cell) for cell in table.columns[name]]


def _values(table: Table, name: str) -> np.ndarray:
    texts = _texts(table, name)
    missing = np.array([text.lower() in _NO_VALUE for text in texts])
    numbers = table.numbers(name, strict=False)
    if np.isfinite(numbers[~missing]).all():
        return np.where(missing, np.nan, numbers)
    return np.where(missing, np.nan, np.array(texts, dtype=object))


def _rows_of(subject: str, ids: list[str]) -> list[int]:
    """The rows whose id fits best: to the letter, or but for its spelling, or by its number alone."""
    words = _words(subject)

    def same_number(other: list[str]) -> bool:
        shorter, longer = sorted([words, other], key=len)
        return len(shorter) == 1 and shorter[0].isdecimal() and len(longer) == 2 and longer[1] == shorter[0]

    return (
        [row for row, text in enumerate(ids) if text == subject]
        or [row for row, text in enumerate(ids) if text and _words(text) == words]
        or [row for row, text in enumerate(ids) if same_number(_words(text))]
    )


def _words(name: str) -> list[str]:
    """`sub-S007.edf` gives `7`, and `HC_03` gives `hc` and `3`."""
    bare = re.sub(r"\.[a-z]{3,4}$", "", plain_text(name).casefold())
    words = [str(int(word)) if word.isdecimal() else word for word in re.findall(r"\d+|[^\W\d_]+", bare)]
    while len(words) > 1 and re.fullmatch(r"participant|subject|subj|sub|s", words[0]):
        words.pop(0)
    return words

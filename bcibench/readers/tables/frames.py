"""Tables in the binary formats that pandas opens, and in JSON."""

from pathlib import Path

import numpy as np
import pandas as pd

from bcibench.readers.contents import FileContent
from bcibench.readers.guards import check_size
from bcibench.readers.names import names_and_units, plain_text
from bcibench.readers.settings import ReadSettings
from bcibench.readers.tables.columns import table_contents
from bcibench.readers.tables.text import Table


def read_frame(path: Path, settings: ReadSettings) -> list[FileContent]:
    frame = _opened(path, settings.max_gigabytes)
    check_size(path, frame.size, settings.max_gigabytes)
    if isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex) and frame.index.name is None:
        frame = frame.rename_axis("time")
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    names, units = names_and_units([plain_text(name) for name in frame.columns])
    columns = {name: _cells(frame.iloc[:, place]) for place, name in enumerate(names)}
    return table_contents(Table(path.name, columns, np.arange(len(frame)) + 1, units=units), settings)


def _opened(path: Path, max_gigabytes: float) -> pd.DataFrame:
    ending = path.suffix.lower()
    if ending in (".parquet", ".pq"):
        from pyarrow import parquet

        stated = parquet.read_metadata(path)
        check_size(path, stated.num_rows * stated.num_columns, max_gigabytes)
        return pd.read_parquet(path)
    if ending in (".json", ".jsonl"):
        return pd.read_json(path, lines=ending == ".jsonl", convert_dates=False, precise_float=True)
    by_ending = {".orc": pd.read_orc, ".dta": pd.read_stata, ".sas7bdat": pd.read_sas}
    return by_ending.get(ending, pd.read_feather)(path)


def _cells(column: pd.Series) -> np.ndarray:
    """Floats, with dates in seconds, or else text with NaN for what is missing."""
    if column.dtype.kind == "M":
        column = column - pd.Timestamp(0, tz=column.dt.tz)
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan, copy=True)
    return (
        column.astype(object)
        .map(str, na_action="ignore")
        .replace("", np.nan)
        .to_numpy(object, na_value=np.nan, copy=True)
    )

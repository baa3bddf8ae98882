"""The variables of MAT, NumPy and HDF5 files, loaded within a size limit and never through pickle."""

import math
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np
import scipy.io

from bcibench.core.errors import BcibenchError, listing
from bcibench.readers.arrays.structs import runs_among, stacked
from bcibench.readers.guards import MAX_GIGABYTES, check_size, reading, truncated

_COMPRESSED = 15
Arrays = dict[str, np.ndarray]


def load_arrays(path: Path, max_gigabytes: float) -> tuple[list[Arrays], list[str]]:
    """The arrays of numbers or text of each run in a MAT, NumPy or HDF5 file, and the names of the pickled ones."""
    if path.suffix.lower() == ".mat":
        runs, pickled = runs_among(load_mat(path, None, max_gigabytes)), list[str]()
    elif path.suffix.lower() not in (".npz", ".npy"):
        with reading(path, "HDF5"):
            runs, pickled = [_load_hdf5(path, max_gigabytes)], []
    else:
        with reading(path, path.suffix[1:].upper()):
            variables, pickled = load_npz(path, max_gigabytes)
        runs = [variables]
    return [
        {name: array for name, value in run.items() if (array := _as_array(value)) is not None}
        for run in runs
    ], pickled


def _as_array(value: Any) -> np.ndarray | None:
    try:
        array = np.squeeze(np.asarray(value))
    except ValueError:
        return stacked(value)
    if array.dtype.kind == "S":
        return np.char.decode(array, "utf-8", "replace")
    return array if array.dtype.kind in "biufU" else None


def is_numeric(array: np.ndarray) -> bool:
    return array.dtype.kind in "iuf"


def last_word(name: str) -> str:
    """`nfo.Sampling_Rate` gives `samplingrate`."""
    return name.rpartition(".")[2].replace("_", "").lower()


def named(arrays: Arrays, pattern: str) -> Arrays:
    return {name: array for name, array in arrays.items() if re.fullmatch(pattern, last_word(name))}


def load_mat(
    path: Path, names: Sequence[str] | None = None, max_gigabytes: float = MAX_GIGABYTES
) -> dict[str, Any]:
    """Variables of any MAT version in MATLAB's axis order, with the fields of a struct as `struct.field`."""
    from pymatreader import read_mat

    with reading(path, "MAT"):
        check_mat(path, max_gigabytes)
        return _flattened(read_mat(path, variable_names=names))


def require(variables: dict[str, Any], path: Path, *names: str) -> list[Any]:
    """The named variables of a file that should follow a documented layout."""
    for name in names:
        if name not in variables:
            raise BcibenchError(
                f"{path.name} has no variable '{name}', so it is not the published file. "
                f"Found: {listing(variables)}."
            )
    return [variables[name] for name in names]


def _flattened(variables: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in variables.items():
        if name.startswith(("__", "#")) or name == "None":  # MATLAB's own records, and its objects
            continue
        if isinstance(value, list) and value and all(isinstance(cell, dict) for cell in value):
            # A cell array of structs is read as a struct array is, with a list for each field.
            value = {key: [cell[key] for cell in value] for key in value[0] if all(key in c for c in value)}
        if isinstance(value, dict):
            flat |= _flattened(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = value
    return flat


def check_mat(path: Path, max_gigabytes: float) -> None:
    if h5py.is_hdf5(path):
        with h5py.File(path) as file:
            _check_hdf5(file, path, max_gigabytes)
        return
    if scipy.io.matlab.matfile_version(path)[0] == 1:
        _check_elements(path, max_gigabytes)
    # SciPy cannot list a file that holds a table, string or datetime, though it reads the rest of it.
    with suppress(TypeError):
        check_size(path, sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(path)), max_gigabytes)


def _check_elements(path: Path, max_gigabytes: float) -> None:
    """Add up the unpacked size that each variable claims, which unlike its shape covers a struct's fields."""
    size, unpacked = path.stat().st_size, 0
    with path.open("rb") as file:
        tag = struct.Struct("<II" if file.read(128)[126:] == b"IM" else ">II")
        while len(start := file.read(8)) == 8:
            kind, length = tag.unpack(start)
            end = file.tell() + length
            if kind == _COMPRESSED:
                length = tag.unpack(zlib.decompressobj().decompress(file.read(1024), 8))[1]
            unpacked += length
            check_size(path, unpacked / 8, max_gigabytes)
            if end > size:
                raise truncated(path, "it ends within a variable")
            file.seek(end)


def _load_hdf5(path: Path, max_gigabytes: float) -> dict[str, Any]:
    """Its data sets and their attributes, named as the fields of a struct are."""
    variables: dict[str, Any] = {}

    def add(name: str, item: Any) -> None:
        prefix = f"{name.replace('/', '.')}." if name else ""
        for key in item.attrs:
            with suppress(OSError, TypeError):  # a type that NumPy does not have
                variables[prefix + key] = item.attrs[key]
        if isinstance(item, h5py.Dataset) and not item.external and not item.is_virtual:
            values = item[()]
            fields = item.dtype.names or ()
            variables.update({prefix + field: values[field] for field in fields} or {prefix[:-1]: values})

    with h5py.File(path) as file:
        _check_hdf5(file, path, max_gigabytes)
        add("", file)
        file.visititems(add)
    if any(name.endswith("pandas_type") for name in variables):
        raise BcibenchError(
            f"{path.name} is pandas' own kind of HDF5, which holds pickles and so could run code. "
            "Save it with to_parquet, or open it with a function of your own: dataset.reader=my_module.read."
        )
    # Text of varying length arrives as Python objects.
    is_text = {name: getattr(value, "dtype", None) == np.dtype(object) for name, value in variables.items()}
    return {name: value.tolist() if is_text[name] else value for name, value in variables.items()}


def _check_hdf5(file: h5py.File, path: Path, max_gigabytes: float) -> None:
    sizes: list[int] = []
    file.visititems(lambda _, item: sizes.append(getattr(item, "size", 0) or 0))
    check_size(path, sum(sizes), max_gigabytes)


def load_npz(path: Path, max_gigabytes: float) -> tuple[dict[str, Any], list[str]]:
    """The arrays, and the names of those left unread because they hold Python objects."""
    arrays, pickled, n_values = {}, [], 0.0
    for name, file in _members(path):
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read_header = getattr(np.lib.format, f"read_array_header_{1 if is_first_version else 2}_0")
        shape, _, dtype = read_header(file)
        if dtype.hasobject:
            pickled.append(name)
            continue
        n_values += math.prod(shape) * max(dtype.itemsize / 8, 1)
        check_size(path, n_values, max_gigabytes)
        file.seek(0)
        arrays[name] = np.lib.format.read_array(file, allow_pickle=False)
    return arrays, pickled


def _members(path: Path) -> Iterator[tuple[str, IO[bytes]]]:
    """The name and open file of each array. An NPY file holds one, without a name."""
    if path.suffix.lower() == ".npy":
        with path.open("rb") as only:
            yield "array", only
        return
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    yield member[:-4], file

"""Numeric arrays from .npz and MATLAB .mat files. Nothing is ever unpickled."""

import faulthandler
import math
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import loky
import numpy as np
from numpy.typing import NDArray

from mmassoc.checks import InputError
from mmassoc.files.tables.containers import refuse_foreign
from mmassoc.networks.limits import MAX_DENSE_CELLS
from mmassoc.support.disk import PathName, check_file, unreadable_as

MAX_ARCHIVE_MB = 1000
Arrays = dict[str, NDArray[Any]]
WHAT_TO_GIVE = (
    "give a table with a row per path (station, user, gain_db, aod_deg, aoa_deg), Sionna's paths "
    "as .npz, a DeepMIMO 4 folder, or an array capacity_gbps in .npz or .mat"
)


def holds_arrays(path: Path) -> bool:
    """Whether this is an .npz or .mat file. Arrays in any other form are refused by name."""
    is_mat = path.suffix.lower() == ".mat"
    if path.is_file():
        with path.open("rb") as file:
            if not ((start := file.read(16)).startswith(b"MATLAB") and is_mat):
                refuse_foreign(path, start, WHAT_TO_GIVE)
    return is_mat or path.suffix.lower() == ".npz"


def _header(file: Any) -> tuple[tuple[int, ...], np.dtype[Any]]:
    npy = np.lib.format
    short = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if short else npy.read_array_header_2_0)(file)
    return shape, dtype


def describe(name: PathName) -> dict[str, tuple[tuple[int, ...], np.dtype[Any]]]:
    """The shape and type of each array in an .npz file, without reading any."""
    path = check_file(name, MAX_ARCHIVE_MB)
    with unreadable_as(path, "an .npz file"), zipfile.ZipFile(path) as archive:
        return {n[:-4]: _header(archive.open(n)) for n in archive.namelist() if n.endswith(".npy")}


def read_one(path: Path, name: str) -> NDArray[Any]:
    """The array of this name in an .npz or .mat file, or that of an .npy file."""
    if path.suffix == ".npy":
        with unreadable_as(check_file(path, MAX_ARCHIVE_MB), "an .npy file"):
            return np.load(path, mmap_mode="r", allow_pickle=False)
    arrays, others = read_arrays(path, name.__eq__)
    if name not in arrays:
        raise InputError(f"{path} has no array {name}, only {others}")
    return arrays[name]


def read_arrays(name: PathName, wanted: Callable[[str], bool]) -> tuple[Arrays, list[str]]:
    """The arrays whose names are `wanted`, and the names of the others."""
    path = check_file(name, MAX_ARCHIVE_MB)
    read = _read_mat_apart if path.suffix.lower() == ".mat" else _read_npz
    arrays, names = read(path, wanted)
    return arrays, [name for name in names if name not in arrays]


def _check_size(path: Path, name: str, shape: tuple[int, ...], limit: int) -> None:
    if math.prod(shape) > limit:
        raise InputError(f"{path}: {name} has shape {shape}, above the limit of {limit:,} entries")


def _read_npz(path: Path, wanted: Callable[[str], bool]) -> tuple[Arrays, list[str]]:
    listed = describe(path)
    for name in (chosen := list(filter(wanted, listed))):
        shape, dtype = listed[name]
        if dtype.hasobject:
            raise InputError(
                f"{path}: {name} holds pickled Python objects, which are never loaded: "
                "save it as an array of numbers"
            )
        limit = MAX_ARCHIVE_MB * 10**6 // max(dtype.itemsize, 1)
        _check_size(path, name, shape, limit if len(shape) < 2 else MAX_DENSE_CELLS)
    with unreadable_as(path, "an .npz file"), np.load(path, allow_pickle=False) as archive:
        return {name: archive[name] for name in chosen}, list(listed)


def _read_mat_apart(path: Path, wanted: Callable[[str], bool]) -> tuple[Arrays, list[str]]:
    """In a process of its own, since a damaged file can crash SciPy's reader outright."""
    with loky.ProcessPoolExecutor(1) as executor:
        try:
            executor.submit(faulthandler.disable).result()
            return executor.submit(_read_mat, path, wanted).result()
        except loky.BrokenProcessPool:
            raise InputError(f"{path} cannot be read as a .mat file: it is damaged") from None


def _read_mat(path: Path, wanted: Callable[[str], bool]) -> tuple[Arrays, list[str]]:
    from scipy.io import loadmat, matlab, whosmat
    from scipy.sparse import issparse

    with unreadable_as(path, "a .mat file"), path.open("rb") as file:
        if matlab.matfile_version(file)[0] > 1:
            raise InputError(
                f"{path} is in MATLAB's 7.3 format, an HDF5 file: save it with save(..., '-v7')"
            )
        listed = whosmat(file)
        chosen = [entry for entry in listed if wanted(entry[0])]
        for name, shape, kind in chosen:
            if kind in ("cell", "struct", "object", "char", "function", "opaque"):
                raise InputError(f"{path}: {name} is a {kind} array, not an array of numbers")
            _check_size(path, name, shape, MAX_DENSE_CELLS)
        data = loadmat(file, variable_names=[name for name, *_ in chosen])
    arrays = {n: data[n].toarray() if issparse(data[n]) else data[n] for n, *_ in chosen}
    return arrays, [name for name, *_ in listed]

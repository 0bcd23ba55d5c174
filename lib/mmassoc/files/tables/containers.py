"""What a file holds, going by its first bytes: gzip and zip are opened, and others named."""

import gzip
import io
import zipfile
from pathlib import Path, PurePosixPath

from mmassoc.checks import InputError
from mmassoc.support.disk import check_file, unreadable_as

SHAPEFILE = b"\0\0\x27\x0a"
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_TABLES = (".csv", ".tsv", ".xlsx", ".geojson", ".kml", ".gpkg", ".shp")
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a single NumPy array (.npy)",
    b"MATLAB ": "a MATLAB file",
    b"PAR1\x15": "a Parquet file",
    b"\x80\x04": "a Python pickle",
    b"\x80\x05": "a Python pickle",
    b"%PDF-": "a PDF",
    b"7z\xbc\xaf": "a 7z archive",
    b"\xfd7zXZ": "an xz archive",
    b"BZh91AY": "a bzip2 archive",
    b"Rar!\x1a": "a RAR archive",
}


def refuse_foreign(path: Path, start: bytes, advice: str) -> None:
    for magic, what in _FOREIGN.items():
        if start.startswith(magic):
            raise InputError(f"{path} is {what}, which is not read here: {advice}")


def unpack(path: Path, limit_mb: int) -> tuple[bytes, dict[str, bytes]]:
    """The bytes of the one table in this file, and a shapefile's other parts by suffix."""
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        with unreadable_as(path, "a gzip file"), gzip.open(io.BytesIO(data)) as file:
            data = file.read(limit_mb * 10**6 + 1)
        if len(data) > limit_mb * 10**6:
            raise InputError(f"{path} unpacks to more than the limit of {limit_mb} MB")
    elif data.startswith(b"PK\3\4"):
        with unreadable_as(path, "an xlsx workbook or a zip archive"):
            data, parts = _from_zip(path, data)
        if parts:
            return data, parts
    elif data.startswith(SHAPEFILE):
        beside = [p for p in path.parent.iterdir() if p.stem == path.stem]
        beside = [p for p in beside if p.suffix.lower() in _SHAPEFILE_PARTS]
        return data, {p.suffix.lower(): check_file(p, limit_mb).read_bytes() for p in beside}
    if data.startswith(b"PK\3\4"):  # A workbook, which may have been packed once more.
        with unreadable_as(path, "an xlsx workbook"), zipfile.ZipFile(io.BytesIO(data)) as book:
            if sum(member.file_size for member in book.infolist()) > limit_mb * 10**6:
                raise InputError(f"{path} unpacks to more than the limit of {limit_mb} MB")
    return data, {}


def _from_zip(path: Path, data: bytes) -> tuple[bytes, dict[str, bytes]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "[Content_Types].xml" in archive.namelist():
            return data, {}
        files = {PurePosixPath(name): name for name in archive.namelist() if name[-1] != "/"}
        shown = [p for p in files if not p.name.startswith(".")]
        tables = [p for p in shown if p.suffix.lower() in _TABLES] or shown
        if len(tables) != 1:
            held = ", ".join(map(str, tables[:10])) or "nothing"
            raise InputError(f"{path} must hold one table, but has {held}: unpack it, and give one")
        parts = [p for p in shown if p.with_suffix("") == tables[0].with_suffix("")]
        parts = [p for p in parts if p.suffix.lower() in _SHAPEFILE_PARTS]
        others = {p.suffix.lower(): archive.read(files[p]) for p in parts}
        return archive.read(files[tables[0]]), others

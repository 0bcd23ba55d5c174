"""Opening input files within limits, and writing output files atomically."""

import os
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from mmassoc.checks import InputError

PathName = str | PathLike[str]


def check_file(name: PathName, limit_mb: int) -> Path:
    """The path of a file of at most `limit_mb`, also once unpacked if it is a zip archive."""
    path = Path(name)
    if not path.is_file():
        raise InputError(f"{path}: {'this is not a file' if path.exists() else 'no such file'}")
    size = path.stat().st_size
    if size <= limit_mb * 1e6 and zipfile.is_zipfile(path):
        with unreadable_as(path, "a zip archive"), zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
    if size > limit_mb * 1e6:
        raise InputError(f"{path} holds {size / 1e6:,.0f} MB, above the limit of {limit_mb} MB")
    return path


@contextmanager
def unreadable_as(path: Path, kind: str) -> Iterator[None]:
    """Parsers raise all sorts on a damaged file; turn any of it into one message."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path} cannot be read as {kind}: {error}") from None


@contextmanager
def atomic(name: PathName) -> Iterator[Path]:
    """A path to write to. It takes the place of `name` only once it is complete."""
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)

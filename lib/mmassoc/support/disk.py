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


def as_path(name: PathName) -> Path:
    """`~` means home, also where no shell has expanded it."""
    if not isinstance(name, str | PathLike):
        raise InputError(f"expected the path of a file, got {type(name).__name__}")
    return Path(os.path.expanduser(name))


def check_file(name: PathName, limit_mb: int) -> Path:
    """The path of a file of at most `limit_mb`, also once unpacked if it is a zip archive."""
    path = as_path(name)
    if not path.exists():
        fault = "only local files are read" if "://" in str(name) else "no such file"
        raise InputError(f"{name}: {fault}")
    if not path.is_file():
        raise InputError(f"{name}: this is not a file")
    size = path.stat().st_size
    if not size:
        raise InputError(f"{path} is empty")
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
    except EOFError:
        raise InputError(f"{path} cannot be read as {kind}: it may be cut off") from None
    except Exception as error:
        raise InputError(f"{path} cannot be read as {kind}: {error}") from None


@contextmanager
def atomic(name: PathName) -> Iterator[Path]:
    """A path to write to. It takes the place of `name` only once it is complete."""
    path = as_path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)

"""`mmassoc examples`: copy the files that the manual's examples read."""

import shutil
from argparse import Namespace
from pathlib import Path

from mmassoc.checks import InputError
from mmassoc.support.disk import atomic
from mmassoc.support.folders import NOTEBOOKS


def run(args: Namespace) -> None:
    data, out = NOTEBOOKS / "data", args.out or Path()
    copies = {file: out / file.relative_to(data) for file in sorted(data.glob("*/*.*"))}
    for file, copy in copies.items():
        if copy.exists() and copy.read_bytes() != file.read_bytes():
            raise InputError(f"{copy} exists and differs from the example: choose another --out")
    for file, copy in copies.items():
        with atomic(copy) as draft:
            shutil.copyfile(file, draft)
    print(f"wrote {', '.join(sorted({str(copy.parent) for copy in copies.values()}))}")

"""Print the path of this Python if it already has every pin of requirements.txt."""

import sys
from importlib import metadata
from pathlib import Path


def has(pin: str) -> bool:
    name, _, version = pin.partition("==")
    try:
        return metadata.version(name) == version
    except metadata.PackageNotFoundError:
        return False


lines = (Path(__file__).parents[1] / "requirements.txt").read_text().splitlines()
if all(has(line) for line in lines if "==" in line and not line.startswith("#")):
    print(sys.executable)

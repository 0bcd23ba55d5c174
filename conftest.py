import atexit
import os
import shutil
import tempfile
from unittest import mock

import pytest

# nbval compares all output. A progress bar would differ on every run, and Matplotlib warns if its
# config folder is unwritable, or while it builds its font cache.
os.environ["TQDM_DISABLE"] = "1"
os.environ["MPLCONFIGDIR"] = tempfile.mkdtemp()
atexit.register(shutil.rmtree, os.environ["MPLCONFIGDIR"], ignore_errors=True)

import matplotlib.font_manager  # noqa: E402, F401


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    """Start a notebook's kernel with one core, since the tests already keep the others busy."""
    if item.path.suffix != ".ipynb":
        return (yield)
    with mock.patch.dict(os.environ, LOKY_MAX_CPU_COUNT="1"):
        return (yield)

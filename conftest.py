import atexit
import os
import shutil
import tempfile

# nbval compares all output. A progress bar would differ on every run, and Matplotlib warns if its
# config folder is unwritable, or while it builds its font cache.
os.environ["TQDM_DISABLE"] = "1"
os.environ["MPLCONFIGDIR"] = tempfile.mkdtemp()
atexit.register(shutil.rmtree, os.environ["MPLCONFIGDIR"], ignore_errors=True)

import matplotlib.font_manager  # noqa: E402, F401

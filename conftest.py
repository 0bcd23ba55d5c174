import os

# A progress bar would differ on every run, and nbval compares all output.
os.environ["TQDM_DISABLE"] = "1"

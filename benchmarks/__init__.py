"""The parts of bench.ipynb. Import them from `mmassoc.studies`."""

"""The wording and the tests behind claims.ipynb. Import them from `mmassoc.studies`."""

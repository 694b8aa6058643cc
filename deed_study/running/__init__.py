"""Carries out runs: here, in worker processes or on a Dask cluster."""

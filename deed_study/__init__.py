"""Comparisons, statistics, plots, reports and the `deed` command."""

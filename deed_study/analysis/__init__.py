"""Measures and statistics of finished runs."""

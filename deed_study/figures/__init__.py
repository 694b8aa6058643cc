"""Figures, drawn without pyplot so that they need no display and leave no global state."""

from deed_study.figures.saving import save_figure

__all__ = ["save_figure"]

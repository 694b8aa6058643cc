"""The structure-aware solver."""

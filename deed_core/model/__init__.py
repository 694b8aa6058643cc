"""The dispatch model: case, evaluation, repair and audit."""

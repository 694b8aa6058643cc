"""Population algorithms as picklable ask/tell state machines."""

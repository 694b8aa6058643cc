"""What a study consists of, and the folder that keeps it."""

"""Tables, text and files for a paper."""

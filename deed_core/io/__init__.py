"""Tables in, schedules out, and the catalogue."""

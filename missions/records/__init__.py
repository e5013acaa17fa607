"""The run file: recording it, reading it, and resuming from it."""

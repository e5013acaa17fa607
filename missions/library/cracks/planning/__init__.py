"""A road image or a list of crack points becomes a job of ordered paths."""

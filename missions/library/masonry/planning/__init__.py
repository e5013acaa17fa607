"""Planning block walls."""

"""A facade design becomes stations."""

"""The ready missions. Each folder is laid out as a user's own machine would be."""

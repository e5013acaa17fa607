"""Exploring every way that a tree can go, and proving rules of it."""

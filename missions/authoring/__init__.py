"""Loading a mission with its trade and plugins, checking it, and its reference pages."""

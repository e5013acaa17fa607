"""Modules that a release's manual named. They import as `bondwork.missions.NAME`."""

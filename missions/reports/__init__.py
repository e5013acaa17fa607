"""The as-built report of a run: a page, tables for a spreadsheet, and an MCAP log."""

"""Rows of results, as pandas frames and as sheets for a spreadsheet."""

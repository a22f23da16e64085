"""Writes problems and plans as Excel workbooks."""

"""Writes the HTML report. The local page includes the same templates and scripts."""

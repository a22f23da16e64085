"""Writes problems and results as JSON, CSV files, workbooks, models and the report, and orders for an ERP."""

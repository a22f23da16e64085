"""Sheets from xlsx, xls and ods files."""

"""Reads files into tables: text, workbooks, their headers, and what other systems export."""

"""Bills of materials in any layout, read into one form and turned into parent-child links.

A table passes through these stages, which `reading/bom.py` drives:

1. `columns` finds the header of each of the `fields`. The table is now an `Export`.
2. The layout's reader turns the rows into `Bill`s. There are three basic shapes of table: `parent_child`, `continued`
   and `indented`. All of them leave out the rows that do not apply (`validity`), ask about `unknown_columns`, and read
   the rest with `heads` and `lines`.
3. `links` does what an ERP does when it explodes a bill (`variants`, `teardowns`, `choice`, `stock_units` and `kits`),
   and returns the format's bom table.
"""

"""Bills of materials in any layout, read into one form and turned into parent-child links."""

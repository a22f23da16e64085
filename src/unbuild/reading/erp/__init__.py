"""One module for each system whose exports are known: its headers, and what it alone does."""

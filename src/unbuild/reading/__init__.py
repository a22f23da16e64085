"""From files to tables: text, workbooks, headers, and what other systems export."""

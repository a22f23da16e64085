"""Generated problems, the example in a new workbook, and the experiment of the paper."""

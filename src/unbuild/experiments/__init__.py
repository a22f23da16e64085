"""Generated problems, and the experiment of the paper."""

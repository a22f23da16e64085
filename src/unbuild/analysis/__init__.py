"""What a plan means: levels, and where units come from and go."""

"""Planning under uncertainty: drawing futures, playing a plan through them, and making a plan that suits them all."""

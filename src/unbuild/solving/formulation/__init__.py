"""This folder states a network as a mixed-integer model, and holds the model's cuts and the methods that solve it."""

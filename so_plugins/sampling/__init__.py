"""Designs, candidates, scoring, and optimisers that run on a surrogate."""

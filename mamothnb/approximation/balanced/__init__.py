"""Sparsifying by balanced flux: keep the flows that matter to either end, and make them add up again."""

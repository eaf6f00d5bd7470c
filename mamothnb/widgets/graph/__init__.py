"""States as nodes and transitions as arrows, in a network or the de Finetti triangle."""

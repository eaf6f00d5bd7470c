"""Which transitions a network draws."""

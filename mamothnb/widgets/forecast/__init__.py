"""What becomes of a start: through time, in the long run, and on the way to a target."""

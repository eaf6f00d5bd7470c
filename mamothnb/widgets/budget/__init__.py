"""What a view can afford: the time of a question, and the memory for its results."""

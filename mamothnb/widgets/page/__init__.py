"""What passes between a view and the page around it: its size, downloads, and stored pictures."""

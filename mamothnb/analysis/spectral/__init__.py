"""What the slow modes tell about the states: their order, and their metastable sets."""

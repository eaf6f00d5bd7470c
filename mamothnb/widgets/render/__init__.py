"""Scenes of plain arrays, their layout and colours, and the painters that show them."""

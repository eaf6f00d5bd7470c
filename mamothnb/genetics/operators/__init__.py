"""Multiplying by a genetic model's matrix without storing it."""

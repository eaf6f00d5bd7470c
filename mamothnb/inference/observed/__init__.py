"""From observed states, in any layout, to pairs of successive observations."""

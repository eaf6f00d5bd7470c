"""How work is carried out: its costs, threads and workers, lazy values and collected warnings."""

"""Finding the chain in a grid of cells, whether it came from a file, pasted text or a DataFrame.

`matrices` and `edge_lists` propose the readings that a grid allows, and account for every number that a
reading leaves out. `recognition` takes the reading with the best evidence. What that evidence does not prove
travels with the table as a guess.
"""

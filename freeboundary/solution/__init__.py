"""What is solved on demand: `Solution`, and what drives a solver for it or for `units`."""

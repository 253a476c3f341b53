"""How good a table or an approximate boundary is."""

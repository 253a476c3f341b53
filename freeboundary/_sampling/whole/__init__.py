"""Whole samples: from the table where it holds them, and otherwise from short sweeps."""

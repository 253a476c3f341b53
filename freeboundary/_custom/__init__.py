"""`Solution`, for a reward of the user's own, and its file."""

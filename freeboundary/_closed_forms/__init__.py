"""The formulas behind `freeboundary.approximations`. See `library` for their argument `xp`."""

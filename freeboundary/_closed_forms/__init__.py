"""The formulas behind `freeboundary.approximations`. See `scalar_math` for their argument `xp`."""

"""The precomputed tables: their file, splines, look-ups and adapters. No solver is imported."""

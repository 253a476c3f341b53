"""What a march hands on: time slices, the dense output between them, and its estimated errors.

The solvers write these and solutions read them, so nothing here imports either.
"""

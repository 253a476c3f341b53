"""What a march hands on: time slices, the solution between their nodes and times, and its errors.

The solvers write these and solutions read them, so nothing here imports either.
"""

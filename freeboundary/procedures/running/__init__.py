"""Running a procedure: on a user's simulator, or on many simulated problems."""

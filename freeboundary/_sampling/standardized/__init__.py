"""The solutions of the standardized problems, each behind `StandardizedSolution`."""

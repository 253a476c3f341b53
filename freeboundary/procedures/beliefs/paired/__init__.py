"""Runs that share their random numbers."""

"""Reproduces the papers' tables and figures. Run `python -m validation`."""

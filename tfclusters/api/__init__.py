"""Searches and their results from Python. docs/api.md describes them."""

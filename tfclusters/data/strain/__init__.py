"""Strain and auxiliary time series, in every format."""

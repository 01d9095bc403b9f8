"""Segments, flags, veto definers and triggers."""

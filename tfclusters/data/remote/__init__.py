"""GWOSC and the collaborations' data services."""

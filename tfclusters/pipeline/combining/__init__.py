"""Several finished runs as one result, from their outputs alone."""

"""How likely a coincidence is to be a signal: a formula, and boosted trees that correct it."""

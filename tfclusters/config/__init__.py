"""The config file: reading it, checking it against the declared settings, and filling in the defaults."""

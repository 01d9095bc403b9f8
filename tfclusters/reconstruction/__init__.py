"""Where a burst came from and what it looked like, from the whitened data of several sites."""

"""Every table that users bring, read in one way: what a column says is honoured, refused or named."""

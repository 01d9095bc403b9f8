"""What each rule is given and what it returns, as records."""

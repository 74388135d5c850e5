"""Who may do what: tokens, and the one that the daemon makes for its owner."""

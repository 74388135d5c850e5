"""What is stored: the history of events in a database, and everything else in a blob store."""

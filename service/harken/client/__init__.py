"""Talks to a running daemon, for users' programs and for the commands alike."""

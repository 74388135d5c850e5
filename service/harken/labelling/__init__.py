"""Helps someone who labels a recording by eye. Nothing is stored: the client holds the samples."""

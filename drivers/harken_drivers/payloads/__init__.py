"""Decodes the messages of apps and boards, however they were carried."""

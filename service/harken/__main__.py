"""Lets `python -m harken` stand in for the `harken` command."""

from harken.cli import main

main()

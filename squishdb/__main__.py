"""Runs the command line as `python -m squishdb`."""

from squishdb.cli import main

main()

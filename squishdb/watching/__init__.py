"""Covering and scoring data with the patterns of another database."""

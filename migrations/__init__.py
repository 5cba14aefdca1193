"""Alembic revisions. The newest one is the format version that this release writes."""

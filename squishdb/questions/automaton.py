"""The old home of `core`."""

from squishdb.model.flow import core

__all__ = ["core"]

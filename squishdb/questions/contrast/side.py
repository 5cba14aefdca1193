"""The former home of `Finding`."""

from squishdb.questions.contrast.finding import Finding

__all__ = ["Finding"]

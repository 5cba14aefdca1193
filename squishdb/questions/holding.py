"""The former name of `containing`."""

from squishdb.questions.containing import containing as holding

__all__ = ["holding"]

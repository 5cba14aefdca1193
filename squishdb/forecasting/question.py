"""Which forecast the options ask for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from squishdb.durations import Duration
from squishdb.errors import OptionError

if TYPE_CHECKING:
    from squishdb.forecasting.worklist import Worklist
    from squishdb.selecting.answer import Listing
    from squishdb.selecting.moments import Time
    from squishdb.selecting.selected import Selected
    from squishdb.selecting.snapshot import Snapshot


@dataclass(frozen=True)
class Question:
    pattern: str | int | None = None
    within: Duration | None = None
    late: bool = False
    each_event: bool = False
    attribute: str | Sequence[str] | None = None
    at: Time | None = None


def forecast(
    selected: Selected, question: Question, model: Snapshot | None = None
) -> Worklist | Listing:
    """It learns from the `model`, or else from all sequences. Filters choose which are listed."""
    pattern, within, named = question.pattern, question.within, question.attribute or ()
    if pattern is None and (within is not None or question.late):
        raise OptionError(
            f"--{'late' if question.late else 'within'} needs a pattern to wait for, as in "
            f"`forecast pay --within 14d{' --late' * question.late}`."
        )
    if pattern is not None and question.each_event:
        raise OptionError("--each-event forecasts the next event, so it takes no pattern.")
    if pattern is not None and within is None:
        raise OptionError("Say how far to look ahead for the pattern, as in --within 14d.")
    if question.each_event and model is None:
        raise OptionError(
            "--each-event needs --like MODEL, another database to learn from. This one already "
            "holds the answers."
        )
    from squishdb.forecasting import outlook, worklist  # which load scikit-learn

    selected, attributes = selected.at(question.at), [named] if isinstance(named, str) else named
    if pattern is not None and within is not None:
        return worklist.worklist(selected, pattern, within, question.late, attributes, model)
    if question.each_event and model:
        return outlook.each_event(selected, model, attributes)
    return outlook.outlook(selected, attributes, model)

"""The same forecast, made in the latest past by a model that had not seen that."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from squishdb.forecasting.going_on import going_on, shortest_silence, waking
from squishdb.forecasting.history import Moments
from squishdb.forecasting.target import Target
from squishdb.forecasting.trees import Chance
from squishdb.forecasting.tuning import TUNED
from squishdb.model.data import Array
from squishdb.selecting.answer import Notes
from squishdb.text import counted, percent

Verdict = Literal["skill", "only open", "no skill", "unsure", "too little history"]
"""With "only open", it tells open sequences from ended ones, and no more. With "unsure", it did
better than that by no more than chance could."""


@dataclass(frozen=True)
class Score:
    """Of some forecasts, each for one sequence at one date."""

    forecasts: int
    expected: float
    actual: int
    top: int
    """The likeliest tenth."""
    top_actual: int
    skill: float
    """Brier's: 0 is no better than the rate among these very forecasts, and 1 is perfect."""

    @classmethod
    def of(cls, chances: Array, truths: Array) -> Score:
        top = np.argsort(-chances, kind="stable")[: -(-len(chances) // 10)]
        spread = truths.var() if len(truths) else 0
        skill = float(1 - np.mean((chances - truths) ** 2) / spread) if spread else 0.0
        hits = int(truths[top].sum())
        return cls(len(truths), float(chances.sum()), int(truths.sum()), len(top), hits, skill)

    @property
    def base_rate(self) -> float:
        return self.actual / self.forecasts

    @property
    def top_rate(self) -> float:
        return self.top_actual / self.top


@dataclass(frozen=True)
class SelfTest:
    verdict: Verdict
    learned_until: str = ""
    dates: int = 0
    all: Score | None = None
    open: Score | None = None

    def notes(self) -> Notes:
        notes, whole = Notes(), self.all
        if whole is None:
            notes.warn(
                "There is too little history to test this forecast, so do not rely on it. The log "
                "should span several times as long as the time ahead."
            )
            return notes
        if self.verdict == "too little history":
            what = "came true" if 2 * whole.actual < whole.forecasts else "failed to come true"
            notes.warn(
                f"There is too little history to trust this forecast: in its test, fewer than "
                f"{TUNED.fewest_outcomes} {what}."
            )
        elif self.verdict == "unsure":
            notes.warn(
                "There is too little history to trust this forecast: in its test it beat the base "
                "rates of open and of ended sequences by no more than chance could."
            )
        elif self.verdict == "no skill":
            notes.warn(
                "This forecast has no skill: in its test it did not clearly beat the base rate. "
                "Do not rely on the order of the list."
            )
        elif self.verdict == "only open":
            notes.warn(
                "This forecast has no skill beyond telling open sequences from ended ones: in its "
                "test it did not clearly beat their base rates."
            )
        among = ""
        if (part := self.open) and 0 < part.actual < part.forecasts < whole.forecasts:
            among = (
                f" Among the {part.forecasts:,} for open sequences, {_rate(part.top_rate)} of the "
                f"top tenth came true, against {_rate(part.base_rate)} of all, and the skill is "
                f"{part.skill:.2f}."
            )
        notes.tell(
            f"Self-test: having learned until {self.learned_until}, it made "
            f"{counted(whole.forecasts, 'forecast')} on {counted(self.dates, 'date')} since. It "
            f"expected {about(whole.expected)} to come true, and {whole.actual:,} did. Of its top "
            f"tenth {_rate(whole.top_rate)} did, against a base rate of {_rate(whole.base_rate)}, "
            f"and its Brier skill is {whole.skill:.2f} (0 is the base rate, 1 is perfect).{among}"
        )
        return notes


def about(expected: float) -> str:
    return f"{expected:,.0f}" if expected >= 9.95 else f"{expected:.1f}"


def _rate(share: float) -> str:
    return percent(share) if share >= 0.02 or not share else f"{100 * share:.2g}%"


def learn(target: Target, end: int) -> Callable[[Moments], Array] | None:
    """From what was known at the tick `end`. None if no snapshot's time was up by then."""
    history = target.history
    past = target.snapshots(end, shortest_silence(history))
    if not past.size:
        return None
    chance = Chance.fit(history, (target.features, history.standing), past, target.comes(past))

    def capped(moments: Moments) -> Array:
        """A sample cannot tell a small chance from none, and many ended sequences would add up.
        All the log's silences can, if the pattern needs another event."""
        chances, silences = chance(moments), history.silence(moments)
        most = TUNED.waking_lift * waking(history, end, silences, target.within)
        is_capped = (chances < TUNED.small_chance) & (silences > (target.limit or 0))
        return np.where(is_capped, np.minimum(chances, most), chances)

    return capped


def self_test(target: Target) -> SelfTest:
    history = target.history
    dates = _dates(target)
    if (chance := learn(target, int(dates[0]))) is None:
        return SelfTest("too little history")
    starts = history.ticks[history.sequences.starts[: history.learned]]
    begun = np.searchsorted(starts, dates, "right")
    owners = np.concatenate([np.arange(count) for count in begun])
    moments = history.at(owners, np.repeat(dates, begun))
    moments = moments.take(~target.holds(moments))
    if not moments.size:
        return SelfTest("too little history")
    chances, truths = chance(moments), target.comes(moments)
    is_open = going_on(history, int(dates[0]))(moments) >= 0.5
    return SelfTest(
        _verdict(target, moments, chances, truths, is_open),
        history.date(int(dates[0])),
        len(dates),
        Score.of(chances, truths),
        Score.of(chances[is_open], truths[is_open]),
    )


def _dates(target: Target) -> Array:
    """The times ahead of them do not overlap, so nothing that comes true is counted twice."""
    history, last = target.history, target.history.end - target.within
    room = max(last - history.when_share_came(1 - TUNED.tested_share), 0)
    most = min(TUNED.test_dates, max(TUNED.test_rows // history.learned, 1))
    count = min(room // max(target.within, 1) + 1, most)
    return last - room // max(count - 1, 1) * np.arange(count)[::-1]


def _verdict(
    target: Target, moments: Moments, chances: Array, truths: Array, is_open: Array
) -> Verdict:
    if min(truths.sum(), (~truths).sum()) < TUNED.fewest_outcomes:
        return "too little history"
    owners = target.history.owners[moments.places]
    groups = is_open.astype(np.int64)
    rates = np.bincount(groups, truths) / np.maximum(np.bincount(groups), 1)
    lead = _lead(chances, rates[groups], truths, owners)
    if lead is not None:
        return "skill" if lead > TUNED.sureness else "unsure"
    lead = _lead(chances, truths.mean(), truths, owners)
    return "only open" if lead is not None and lead > TUNED.sureness else "no skill"


def _lead(chances: Array, rates: Array, truths: Array, owners: Array) -> float | None:
    """In standard errors, for which one sequence's forecasts count as one. None if it is slight."""
    errors = (rates - truths) ** 2
    gains = np.bincount(np.unique(owners, return_inverse=True)[1], errors - (chances - truths) ** 2)
    if gains.sum() <= TUNED.least_skill * errors.sum():
        return None
    return float(gains.sum() / np.sqrt((gains**2).sum()))

"""A made-up order desk with the habits of real ones, and incidents to plant in its log."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import polars as pl

START = datetime(2025, 3, 3)
"""A Monday."""
STEPS = ("order", "verify", "query", "reply", "pick", "wrap", "ship", "cancel", "invoice", "file")
_HOUR, _OPEN_HOURS, _OPEN_DAYS = 3600, 8, 5


def day(number: float) -> datetime:
    return START + timedelta(number)


@dataclass(frozen=True)
class Desk:
    orders: int = 2000
    days: int = 120
    minutes: float = 120
    """The mean wait between two steps."""
    office: bool = False
    """Orders come at any time, and all else happens on weekdays from 9 to 17."""
    batch: int = 1
    """So many orders, on average, come together and mostly go the same way."""
    slow: tuple[str, float, float] | None = None
    """A step, the day from which the wait for it is longer, and by what factor."""

    def log(self, seed: int = 0) -> pl.DataFrame:
        """With `case`, `event` and `time`. It is cut off after its days."""
        rng = np.random.default_rng(seed)
        sizes = rng.geometric(1 / self.batch, self.orders // self.batch)
        arrivals = np.sort(rng.uniform(0, self.days * 24 * _HOUR, len(sizes)))
        clock = np.repeat(arrivals, sizes) + rng.uniform(0, 600, sizes.sum())
        draws = np.repeat(rng.random((len(sizes), 3)), sizes, axis=0)
        draws = np.where(rng.random(draws.shape) < 0.1, rng.random(draws.shape), draws)
        asked, wrapped, shipped = (draws < (0.3, 0.4, 0.75)).T
        takes = {"query": asked, "reply": asked, "wrap": wrapped, "cancel": ~shipped}
        takes |= {"ship": shipped, "invoice": shipped}
        frames: list[pl.DataFrame] = []
        for step in STEPS:
            cases = np.flatnonzero(takes.get(step, np.ones(len(clock), bool)))
            if frames:
                waits = rng.exponential(60 * self.minutes, len(cases))
                if self.slow and self.slow[0] == step:
                    waits[clock[cases] >= self.slow[1] * 24 * _HOUR] *= self.slow[2]
                clock[cases] = _after(clock[cases], waits) if self.office else clock[cases] + waits
            frame = pl.DataFrame({"case": cases, "time": clock[cases]})
            frames.append(frame.with_columns(event=pl.lit(step)))
        time = pl.lit(START) + pl.duration(seconds=pl.col("time").cast(pl.Int64))
        log = pl.concat(frames).select("case", "event", time=time)
        return log.filter(pl.col("time") < day(self.days)).sort("case", maintain_order=True)


def _after(seconds: np.ndarray, waits: np.ndarray) -> np.ndarray:
    """The times so many open seconds later."""
    days, rest = np.divmod(seconds, 24 * _HOUR)
    weeks, weekdays = np.divmod(days, 7)
    today = np.clip(rest - 9 * _HOUR, 0, _OPEN_HOURS * _HOUR) * (weekdays < _OPEN_DAYS)
    worked = (weeks * _OPEN_DAYS + np.minimum(weekdays, _OPEN_DAYS)) * _OPEN_HOURS * _HOUR + today
    days, rest = np.divmod(worked + waits, _OPEN_HOURS * _HOUR)
    return (days // _OPEN_DAYS * 7 + days % _OPEN_DAYS) * 24 * _HOUR + 9 * _HOUR + rest


def without(log: pl.DataFrame, step: str | None, first: datetime, end: datetime) -> pl.DataFrame:
    """A step stops for a while or, without one, the whole feed."""
    is_gone = pl.col("time").is_between(first, end)
    return log.remove(is_gone & (pl.col("event") == step) if step else is_gone)


def stalled(
    log: pl.DataFrame, step: str, first: datetime, count: int = 1
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The log in which the next cases to take a step go no further, and those events."""
    lasts = log.filter(pl.col("event") == step, pl.col("time") >= first).sort("time").head(count)
    ends = pl.col("case").replace_strict(lasts["case"], lasts["time"], default=None)
    return log.remove(pl.col("time") > ends), lasts

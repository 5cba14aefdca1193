"""On large data, the first candidates are the patterns of a sample, in place of ESTIMATE's."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from squishdb.model.run import Checkpoint, Start, Step
from squishdb.search.driver import Search
from squishdb.search.sample import Sample, stored
from squishdb.search.strategy import Strategy
from squishdb.search.workspace import LocalWorkspace


class SampleFirst(Search):
    """A search in the stage "sample". It runs `inner`, the sample's own search, to its end."""

    def __init__(
        self,
        start: Start,
        strategy: Strategy,
        checkpoint: Checkpoint,
        sample: Sample,
        inner: Search,
    ) -> None:
        super().__init__(start, strategy, checkpoint)
        self._sampling: tuple[Sample, Search] | None = sample, inner
        self.position.sample = inner.position

    def steps(self) -> Iterator[Step]:
        if self._sampling:
            yield from self._search_sample(*self._sampling)
        yield from super().steps()

    def _search_sample(self, sample: Sample, inner: Search) -> Iterator[Step]:
        yield from inner.steps()
        at, (variants, _) = self.position, _snapshot(inner)
        self._queue = sample.candidates(variants, at.sample_share)
        at.expected_gain = int((inner.baseline_bits - inner.total_bits) / at.sample_share)
        at.gap_limit = max(at.gap_limit, inner.position.gap_limit)
        at.stage, at.sample, self._sampling = "candidates", None, None

    def checkpoint(self) -> Checkpoint:
        if not self._sampling:
            return super().checkpoint()
        _, inner = self._sampling
        cover = stored(*_snapshot(inner))
        return replace(inner.checkpoint(), position=replace(self.position), sample=cover)


def _snapshot(search: Search) -> tuple[pl.DataFrame, pl.DataFrame]:
    assert isinstance(search.workspace, LocalWorkspace)
    return search.workspace.snapshot()

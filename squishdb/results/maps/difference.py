"""Where on a map the selected sequences go more or less often than the others."""

from statistics import NormalDist

import polars as pl

from squishdb.results.maps.figures import MapFigures

_LEVEL = 0.05
"""The chance that anything is listed for a selection that was drawn at random."""
_LEAST = 0.02
"""A smaller difference of two shares is not worth a reader's time."""


def differences(figures: MapFigures) -> pl.DataFrame:
    """Of stages, arrows and outcomes, largest first: `via`, the `share` of the selected sequences
    that go there, and that of the `others`."""
    rest = figures.among(~figures.flags)
    own, others = (
        pl.concat(
            frame["via", "sequences"].cast({"sequences": pl.Int64})
            for frame in (each.stages, each.links, each.outcomes)
        )
        for each in (figures, rest)
    )
    rows = own.join(others, "via", "full", coalesce=True).fill_null(0)
    sizes, counts = (figures.sequences, rest.sequences), pl.col("sequences", "sequences_right")
    rows = rows.with_columns(
        share=pl.col("sequences") / sizes[0], others=pl.col("sequences_right") / sizes[1]
    )
    gap, pooled = (pl.col("share") - pl.col("others")).abs(), pl.sum_horizontal(counts) / sum(sizes)
    # Bernstein's bound, since the normal one fails for a rare arrow in a small selection.
    bound = NormalDist().inv_cdf(1 - _LEVEL / 2 / len(rows)) ** 2 / 2
    weight = 1 / sizes[0] + 1 / sizes[1]
    is_real = gap**2 > bound * (2 * pooled * (1 - pooled) * weight + 2 * gap * weight / 3)
    rows = rows.filter(is_real, gap >= _LEAST).sort(-gap, "via")
    return rows.select("via", "share", "others")

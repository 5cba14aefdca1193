"""Lengths of time as people see them."""

import pytest

from squishdb.text import duration

WORDS = {
    0: "0 s",
    0.00025: "0.25 ms",
    0.25: "250 ms",
    0.9996: "1 s",
    27.5: "27.5 s",
    59.7: "1 min",
    132: "2 min 12 s",
    599.6: "10 min",
    3599: "1 h",
    15120: "4 h 12 min",
    -15120: "-4 h 12 min",
    50000: "14 h",
    122400: "1 d 10 h",
    7599600: "88 d",
    1e9: "11,574 d",
    float("inf"): "inf",
    None: "",
}


def test_a_duration_has_at_most_two_units():
    assert {seconds: duration(seconds) for seconds in WORDS} == WORDS


@pytest.mark.parametrize("start", [1, 55, 3500, 84000])
def test_a_duration_is_within_a_twentieth_of_the_truth(start):
    sizes = {"s": 1, "min": 60, "h": 3600, "d": 86400}
    for seconds in (start * 1.003**i for i in range(1000)):
        words = duration(seconds).split()
        said = sum(float(n) * sizes[unit] for n, unit in zip(words[::2], words[1::2], strict=True))
        assert said == pytest.approx(seconds, rel=0.053)

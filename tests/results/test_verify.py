"""`verify` fails, and names the place, when a stored cover has been changed."""

import duckdb
import pytest

import squishdb

FIRST = """
    ended IS NULL AND sequence = 0
    AND start_pos = (SELECT min(start_pos) FROM squish_cover WHERE sequence = 0)
"""


def test_an_untouched_run_has_the_total_that_it_reports(shop):
    assert shop.verify() == pytest.approx(shop.runs()["total_bits"][0], abs=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            f"UPDATE squish_windows SET positions = [1] || positions[2:] WHERE {FIRST}",
            'in sequence "v001", position 1 decodes to',
        ),
        (
            f"UPDATE squish_windows SET positions = list_reverse(positions) WHERE {FIRST}",
            '"v001", the occurrence .* is out of order',
        ),
        (
            f"UPDATE squish_windows SET positions = positions[2:] WHERE {FIRST}",
            '"v001", the occurrence .* one position for each slot',
        ),
        (
            f"UPDATE squish_windows SET variant_id = 999 WHERE {FIRST}",
            '"v001", .* no known pattern',
        ),
        (
            f"INSERT INTO squish_windows FROM squish_windows WHERE {FIRST}",
            '"v001", position . is covered twice',
        ),
        (
            f"DELETE FROM squish_windows WHERE {FIRST}",
            r"the code table gives pattern \d .* but the streams have",
        ),
        ("UPDATE squish_events SET symbol = 0 WHERE sequence = 6", 'in sequence "v007", position'),
        (
            "UPDATE squish_code_table SET pattern_id = 1",
            "pattern 1 does not use each of its variants",
        ),
        ("UPDATE squish_iterations SET total_bits = total_bits - 1", "bits but reports"),
        ("UPDATE squish_runs SET mode = 'disjoint'", r'in sequence "v\d+", occurrences interleave'),
        ("UPDATE squish_runs SET mode = 'interleaved'", "has choices in interleaved mode"),
    ],
)
def test_tampering_is_found(shop, path, change, message):
    with duckdb.connect(path) as connection:
        connection.execute(change)
    with pytest.raises(squishdb.VerificationError, match=message):
        shop.verify()


def test_the_command_exits_with_1_on_a_difference(shop, path, cli):
    assert cli("verify").stdout.startswith("OK")
    with duckdb.connect(path) as connection:
        connection.execute(f"DELETE FROM squish_windows WHERE {FIRST}")
    assert "Run 1 fails verification" in cli("verify", code=1).stderr

"""`show`, for patterns and for sequences."""

import os
from itertools import product

import pytest
from rich.cells import cell_len

import squishdb
from squishdb.display.terminal.show import show
from squishdb.results.figures.subject import read_subject


def words(text):
    return " ".join(text.split())


def test_a_pattern_comes_with_its_variants_steps_and_examples(shop, cli):
    [row] = shop.patterns(containing="paypal").rows(named=True)
    shown = words(cli("show", row["pattern_id"]).stdout)
    assert f"{row['pattern']} Used 122 times in 122 of 300 sequences" in shown
    assert f"gain is {row['gain_bits']:,.1f} bits" in shown
    assert "44 36% voucher 42 34% card 36 30% paypal" in shown
    assert "4 confirm 0 2 2 min 12 s 3 min 54 s" in shown
    assert "Sequence v015, positions 7 to 11, from 2025-03-03 10:46:46 for 1 min 57 s" in shown
    assert "… about product reviews *cart* *address* *card* *confirm* *receipt*" in shown


def test_a_sequence_has_a_lane_for_each_occurrence_and_marks_costly_events(same_shop):
    with squishdb.open() as db:
        db.ingest(
            [
                [
                    "help",
                    "login",
                    "faq",
                    "account",
                    "crash",
                    "chat",
                    "rate_chat",
                    "orders",
                    "track_parcel",
                ]
            ]
        )
        db.apply(same_shop)
        text = db.show(sequence=1)
    assert "marked !: crash at 5" in text
    drawing = text.split("\n\n")[1].splitlines()[1:]
    assert [line[11:28].rstrip() for line in drawing] == [
        "  ┌    help",
        "  │ ┌  login",
        "  ├ │  faq",
        "  │ ├  account",
        "  │ │  crash",
        "  ├ │  chat",
        "  └ │  rate_chat",
        "    ├  orders",
        "    └  track_parc",
    ]
    assert "!" in drawing[4] and "!" not in drawing[1]
    assert drawing[4].endswith("(new to the model)")


def test_no_line_is_too_wide_or_holds_a_control_character(awkward, sprawling, same_shop):
    for db, key in ((awkward, "@<i>3\x07"), (sprawling, "1"), (same_shop, "v003")):
        subjects = [
            read_subject(db._store, *asked, 1, 100, None) for asked in [(1, None), (None, key)]
        ]
        for subject, width in product(subjects, [20, 47, 80]):
            lines = show(subject, 100, width).split("\n")
            assert max(map(cell_len, lines)) <= width
            assert all(line.isprintable() for line in lines)


@pytest.mark.quick
def test_control_characters_are_spelled_out(awkward):
    assert "\\x1b[2Jred\\nline" in awkward.show(sequence="@<i>3\x07")


def test_long_things_are_shown_a_page_at_a_time(sprawling):
    assert "… and 500 more slots" in sprawling.show(1)
    assert "more slots" not in sprawling.show(1, limit=600)
    page = sprawling.show(sequence="2", start=599, limit=4)
    assert [line.split()[2:4] for line in page.split("\n\n")[1].splitlines()[1:5]] == [
        ["├", "step598"],
        ["└", "step599"],
        ["┌", "step0"],
        ["├", "step1"],
    ]
    assert "positions 599 to 602" in page


def test_lanes_that_do_not_fit_share_the_last_one(sprawling):
    assert "│ │ │ │ │ ┌" in sprawling.show(sequence="1")
    assert "│ │ │ │ +" in sprawling.show(sequence="1", width=39)


def test_a_run_without_patterns_still_draws_sequences(bare):
    assert "Patterns cover 0%" in bare.show(sequence="2")
    with pytest.raises(squishdb.DatabaseError, match="Run 1 has no patterns"):
        bare.show(1)


def test_the_command_takes_the_terminals_width_and_encoding(shop, cli, process):
    environment = os.environ | {"COLUMNS": "40"}
    assert max(map(len, cli("show", 1, env=environment).stdout.splitlines())) <= 40
    plain = process("show", "--sequence", "v003", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert "wishlist" in plain.stdout


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, squishdb.OptionError, "Name either a pattern"),
        ({"pattern": 1, "sequence": "v001"}, squishdb.OptionError, "Name either a pattern"),
        ({"pattern": 99}, squishdb.DatabaseError, "no pattern 99. Run 1 has patterns 1 to"),
        ({"pattern": 10**30}, squishdb.OptionError, "must be a whole number"),
        ({"pattern": "v001"}, squishdb.OptionError, "must be a whole number"),
        ({"pattern": 1, "limit": 0}, squishdb.OptionError, "--limit must be"),
        ({"pattern": 1, "start": 2}, squishdb.OptionError, "goes with --sequence"),
        ({"sequence": "'; --"}, squishdb.DatabaseError, 'no sequence .* such as "v001"'),
        ({"sequence": "v001", "start": 6}, squishdb.OptionError, "has 5 events"),
    ],
)
def test_a_bad_request_says_what_there_is(same_shop, options, error, message):
    with pytest.raises(error, match=message):
        same_shop.show(**options)

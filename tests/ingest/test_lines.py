"""The formats without columns: lines, SPMF, prose and lists."""

import numpy as np
import pytest

import squishdb


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("a b  007 \n\nc", ["a", "b", "007"]),
        ("a,b,007,\r\nc\r\n", ["a", "b", "007"]),
        ("add to cart, pay\nc", ["add to cart", "pay"]),
        ("add to cart\tpay\nc", ["add to cart", "pay"]),
        ('"a, ""b""",d"e\nc', ['a, "b"', 'd"e']),
        ("[a] <b> -1 #d\nc", ["[a]", "<b>", "-1", "#d"]),
    ],
)
def test_a_line_is_a_sequence(load, write, content, first):
    assert load(write(content, "log.txt")) == {"1": first, "2": ["c"]}


def test_an_unclear_separator_is_asked_for(load, refusal, write):
    file = write("a b\nc d\nf(x,y) e", "log.txt")
    assert "line 3 has commas" in refusal(file)
    assert load(file, separator="space")["3"] == ["f(x,y)", "e"]


def test_a_table_separated_by_spaces_is_known_by_its_header(load, write):
    assert load(write('case activity time\n1 "a b" 2\n1 c 1', "log.txt")) == {"1": ["c", "a b"]}


def test_a_table_without_an_extension_is_not_taken_for_lines(refusal, write):
    for content in ("who,what\n1,a\n1,b\n2,a\n", "1,a,2024-01-31\n1,b,2024-02-01\n"):
        assert "not clear which column" in refusal(write(content, "export"))


@pytest.mark.parametrize(
    "content",
    [
        "1 -1 3 2 -1 -2\n2 -1 -2",
        "# a comment\n% another\n@CONVERTED_FROM_TEXT\n1 -1 3 -1 2 -2\n\n2 -2\n",
        "<0> 1 -1 <5> 3 2 -1 -2\n<0> 2 -1 -2",
        "1 -1 3 -1 2 -1 -2 2 -1 -2",
        "1 -1 3 -1 2 -1\n2 -1",
    ],
)
def test_the_dialects_of_spmf_agree(load, write, content):
    assert load(write(content, "log.txt")) == {"1": ["1", "3", "2"], "2": ["2"]}


def test_spmf_items_can_have_names(load, write):
    named = write("@ITEM=1=green apple\n@ITEM=2=a=b\n@ITEM=-1=|\n2 -1 1 -1 3 -1 -2", "log.txt")
    assert load(named) == {"1": ["a=b", "green apple", "3"]}
    assert load(named, labels=write("x\r\ny\r\nz", "names")) == {"1": ["y", "x", "z"]}
    assert load(write("a -1 b -1 -2", "log.txt")) == {"1": ["a", "b"]}


def test_bad_spmf_is_refused_with_its_line(refusal, write):
    assert 'line 2: "x" is not an SPMF item' in refusal(write("1 -1 -2\n1 -1 x -1 -2", "a.dat"))
    message = refusal(write("1 -1 -2\n0 -1 -2", "a.dat"), labels=write("x\ny", "names"))
    assert "line 2:" in message
    assert 'no label for item "0"' in message


PROSE = "The Whales were swimming in the sea—and\nit was the captain\u2019s ship that they saw.\n"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "whale swim sea captain ship saw"),
        ({"stem": False}, "whales swimming sea captain ship saw"),
        ({"keep_case": True}, "Whale swim sea captain ship saw"),
        (
            {"keep_stop_words": True},
            "the whale were swim in the sea and it was the captain s ship that they saw",
        ),
    ],
)
def test_prose_is_prepared_in_steps_that_can_be_switched_off(load, write, options, words):
    assert load(write(PROSE, "tale.txt"), **options) == {"tale": words.split()}


def test_prose_has_a_sequence_for_each_file_or_line(load, write):
    file = write(PROSE, "books/tale.txt")
    assert load(file, per_line=True) == {
        "1": ["whale", "swim", "sea"],
        "2": ["captain", "ship", "saw"],
    }
    write("Naïve ends".encode("cp1252"), "books/a note.txt")
    found = load(file.parent)
    assert found.keys() == {"tale", "a note"}
    assert found["a note"] == ["naïv", "end"]


def test_lists_hold_any_values(load):
    lists = [["a b", " c", 7, 2.5], [], np.array([1, 2]), (event for event in "xy")]
    assert load(iter(lists)) == {"1": ["a b", " c", "7", "2.5"], "3": ["1", "2"], "4": ["x", "y"]}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([], "holds no events"),
        ([[], []], "holds no events"),
        ([["a"], ["b", None]], "sequence 2: the event is empty"),
        ([["a"], "bc"], "Item 2 of the list is not a list"),
        ([[[["a", "b"]]]], "holds a list where an event should be"),
        (7, "Cannot ingest a value of type int"),
    ],
)
def test_what_is_no_list_of_lists_is_refused(refusal, source, message):
    assert message in refusal(source, squishdb.SquishError)


@pytest.mark.parametrize(
    "lists",
    [[["a"]], [["a"], ["b"], ["a"]], [list("abcab" * 9)], [["a"] * 50] * 2, [list(range(99))]],
)
def test_the_smallest_shapes_of_data_can_be_mined(load, memory, lists):
    load(lists)
    run = memory.mine()
    assert run.status == "converged"
    assert memory.verify() == pytest.approx(run.total_bits, abs=0.01)

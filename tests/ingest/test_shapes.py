"""Tables and lines that hold a sequence or an itemset in one cell."""

import polars as pl
import pytest

from squishdb import OptionError

ABA, BAB = list("ABAA"), list("BABB")
SPELLS_OF_BAB = '"2","(B,1)","(A,1)"," (B,2) ",NA\n'


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("path,total_conversions\nA > B > A > A,4\nB>A>B>B,1\n", "a.csv"),
        ("id,Features\n1,\"['A', 'B', 'A', 'A']\"\n2,\"[B,A,B,B]\"\n", "a.csv"),
        ('id,events\n1,"[""A"",""B"",""A"",""A""]"\n2,[\'B\' \'A\' \'B\' \'B\']\n', "a.csv"),
        ('"","Sequence"\n"1","A-B-A-A"\n"2","B-A-B-B"\n', "a.csv"),
        ('"x"\n"1" "A-B-A-A"\n"2" "B-A-B-B"\n', "a.txt"),
        ('id,sps\n1,"(A,1)-(B,1)-(A,2)"\n2,"(B,1)-(A,1)-(B,2)"\n', "a.csv"),
        ("id,sps\n1,A/1-B/1-A/2\n2,B/1-A/1-B/2\n", "a.csv"),
        ("A-B-A-A\nB-A-B-B\n", "a.txt"),
        ("(A,1)-(B,1)-(A,2)\n(B,1)-(A,1)-(B,2)\n", "a.txt"),
        ("['A', 'B', 'A', 'A']\n['B', 'A', 'B', 'B']\n", "a.txt"),
        ('"","[1]","[2]","[3]","[4]"\n"1","(A,1)","(B,1)","(A,2)",NA\n' + SPELLS_OF_BAB, "a.csv"),
    ],
    ids=range(11),
)
def test_a_sequence_in_one_cell_is_split_with_a_notice(load, write, caplog, content, name):
    assert load(write(content, name)) == {"1": ABA, "2": BAB}
    assert " is split " in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "user,page\n1,Home > Shoes\n1,Home > Hats\n2,Home > Shoes\n",
        "user,page,time\n1,Home > Shoes,2024-01-01\n2,Home > Hats,2024-01-01\n",
        "event\nHome > Shoes\nHome > Hats\n",
    ],
    ids=range(3),
)
def test_an_arrow_in_an_ordinary_event_table_is_part_of_the_event(load, write, content):
    assert load(write(content))["1"][0] == "Home > Shoes"


def test_paths_under_a_key_that_repeats_are_split_only_if_asked(load, refusal, write):
    file = write("user,path,time\nu,c > d,2024-01-02\nu,b > a,2024-01-01\n")
    assert "--split-events '>'" in refusal(file)
    assert load(file, split_events=">") == {"u": list("bacd")}


def test_paths_are_split_where_most_have_one_step(load, write):
    assert load(write("path,n\n" + "a,1\n" * 5 + "a > b,1\n"))["6"] == ["a", "b"]


def test_an_empty_list_is_left_out_and_a_broken_one_is_a_bad_row(load, refusal, write, caplog):
    rows = "id,events\n" + "".join(f'{i},"[a,b]"\n' for i in range(20))
    assert len(load(write(rows + "x,[]\ny,\n"))) == 20
    assert "empty list of events are left out (2)" in caplog.text
    assert "line 22: the list in it is not whole" in refusal(write(rows + 'x,"[a,b"\n'))


def test_a_bad_row_counts_once_however_many_events_it_has(refusal, write):
    assert "(1 bad row in all)" in refusal(write('id,events\n1,"[a,b]"\n,"[a,b,c]"\n'))


def test_a_list_of_times_goes_with_the_events_unless_they_are_durations(load, write):
    times = "id,events,time\n1,\"[a,b]\",\"['2024-01-02', '2024-01-01']\"\n"
    assert load(write(times)) == {"1": ["b", "a"]}
    assert load(write('events,event_time\n"[a,b]","[9, 2]"\n')) == {"1": ["a", "b"]}


@pytest.mark.parametrize(
    ("content", "name", "options"),
    [
        ("1 9 2 tent gas\n1 10 1 map\n1 12 1 mat\n2 5 3 map gas mat\n", "a.txt", {}),
        ("1,9,2,tent,gas,\n1,10,1,map,,\n1,12,1,mat,,\n2,5,3,map,gas,mat\n", "a.csv", {}),
        (
            "sid;eid;SIZE;items\n1;9;2;tent gas\n1;10;1;map\n1;12;1;mat\n2;5;3;map gas mat",
            "a.csv",
            {},
        ),
        ("1 10 map\n1 9 tent gas\n1 12 mat\n2 5 map gas mat\n", "a.txt", {"format": "baskets"}),
    ],
    ids=range(4),
)
def test_baskets_give_their_items_in_order_of_time(load, write, content, name, options):
    expected = {"1": ["tent", "gas", "map", "mat"], "2": ["map", "gas", "mat"]}
    assert load(write(content, name), **options) == expected


def test_a_basket_with_a_wrong_count_is_a_bad_row(refusal, write):
    assert "line 2: its third field" in refusal(write("1 1 1 a\n1 2 3 a b\n"), format="baskets")


def test_a_table_that_only_looks_like_baskets_is_a_table(memory, write):
    rows = "".join(f"u,{step},1,{'ab'[step % 2]}\n" for step in range(20))
    assert memory.ingest(write("user,step,n,item\n" + rows, "a.txt"), replace=True).format == "csv"


@pytest.mark.parametrize("kind", ["frame", "lists", "text", "spmf"])
def test_itemsets_keep_their_order_and_their_items_can_be_sorted(load, write, caplog, kind):
    sets = [[3, 2], [1], [5, 4]]
    source = {
        "frame": pl.DataFrame({"sequence": [sets]}),
        "lists": [sets],
        "text": write(f'id,sequence\n1,"{sets}"\n'),
        "spmf": write("3[1] 2[7] -1 1[2] -1 5[1] 4[1] -1 -2 SUtility:12\n", "a.txt"),
    }[kind]
    assert load(source) == {"1": list("32154")}
    assert "--ties sorted" in caplog.text
    assert load(source, ties="sorted") == {"1": list("23145")}


@pytest.mark.parametrize("quote", "'\"")
def test_a_line_of_itemsets_is_one_sequence(load, write, quote):
    file = write("[['b', 'a'], ['c']]\n[['c'], ['a']]\n".replace("'", quote), "a.txt")
    assert load(file, ties="sorted") == {"1": ["a", "b", "c"], "2": ["c", "a"]}


def test_an_object_of_lists_holds_sequences_unless_it_names_columns(load, write):
    assert load(write('{"u": ["a", "b"], "v": [1]}', "a.json")) == {"u": ["a", "b"], "v": ["1"]}
    assert load(write('{"user": ["u", "u"], "event": ["a", "b"]}', "a.json")) == {"u": ["a", "b"]}


def test_traminers_padding_is_no_state_unless_states_follow_it(load, write, caplog):
    assert load(write("t1,t2,t3\nA,%,%\nA,B,%\n"), format="wide") == {"1": ["A"], "2": ["A", "B"]}
    assert "is left out (3)" in caplog.text
    assert load(write("t1,t2,t3\n%,A,%\n"), format="wide") == {"1": ["%", "A", "%"]}


def test_spells_are_events_in_order_of_their_start(load, write):
    content = '"","id","begin","end","states"\n"1",7,10,12,"C"\n"2",7,1,9,"A"\n"3",8,1,12,"A"\n'
    assert load(write(content)) == {"7": ["A", "C"], "8": ["A"]}


@pytest.mark.parametrize(("corner", "mark"), [('"",', ","), ("", " ")])
def test_rs_row_names_are_the_keys_of_a_wide_table(load, write, corner, mark):
    rows = '"s1","s2"\n"2848","A","B"\n"1230","B","B"\n'.replace(",", mark)
    assert load(write(corner + rows), format="wide") == {"2848": ["A", "B"], "1230": ["B", "B"]}


@pytest.mark.parametrize(
    ("mark", "name", "options"),
    [(": ", "a.txt", {}), ("\t", "a.txt", {}), (",", "a.csv", {}), (" ", "a", {"format": "keyed"})],
)
def test_lines_can_start_with_their_key(load, write, mark, name, options):
    content = "".join(f"u{i}{mark}A B A A\n" for i in range(3))
    assert load(write(content, name), **options) == {"u0": ABA, "u1": ABA, "u2": ABA}


def test_an_empty_separator_is_refused(refusal, write):
    assert "--split-events needs" in refusal(write("path\na>b\n"), OptionError, split_events="")

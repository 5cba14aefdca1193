"""The last look: a result that makes no sense gets its cause and an option, and others nothing."""

import pytest

from tests.support import SHOP

AB = "ab"


def rows(header, row, count=30):
    return "\n".join([header, *map(row, range(count))]).strip()


def months(prefix="m"):
    return "id," + ",".join(f"{prefix}{n}" for n in range(1, 9))


DOUBTFUL = {
    "such as user_id, with --sequence": rows(
        "case,user_id,event", lambda i: f"{i},{i % 3},{AB[i % 2]}"
    ),
    "--split-events '>'": rows("user,event,time", lambda i: f"{i},a > b,2024-01-01"),
    "--mask-ids": rows("user,url", lambda i: f"{i % 3},/team/{i}"),
    '"-1" looks like a placeholder': rows("session_id,event", lambda i: f"{i % 3 - 1},{AB[i % 2]}"),
    '"0" looks like a placeholder': rows(
        "user,event", lambda i: f"{max(0, i // 2 - 9)},{AB[i % 2]}"
    ),
    "--sequence 'GA Session ID'": rows(
        "user,GA Session ID,event", lambda i: f"u,{i // 5},{AB[i % 2]}"
    ),
    "--lifecycle": rows(
        "case,event,lifecycle", lambda i: f"1,{AB[i % 2]},{('start', 'complete')[i % 2]}"
    ),
    "stage has the stages": rows(
        "case,event,stage", lambda i: f"1,{AB[i % 2]},{('START', 'END')[i % 2]}"
    ),
    "user_session looks": rows("user,user_session,event", lambda i: f"u,{i // 5},{AB[i % 2]}"),
    "look like times": rows("user,event", lambda i: f"u,2024-01-0{i % 3 + 1}"),
    "look like counts or amounts": rows("user,event", lambda i: f"u,{i}.5"),
    "counts of events": rows(months("E"), lambda i: f"{i},0,3,0,0,1,0,0,2"),
    "tells them apart with --event, such as to": rows("user,event,to", lambda i: f"u,view,{i}"),
    "Name it with --format": rows("", lambda i: "a a a", 3),
    '"search" (29) and "SEARCH" (1)': rows("user,event", lambda i: "u,search" if i else "u,SEARCH"),
    '"log in" (29) and "login" (1)': rows("user,event", lambda i: "u,log in" if i else "u,login"),
    "--format milestones": rows(
        "order_id,item,date,paid,sent", lambda i: f"{i},a" + ",2024-05-01" * 3
    ),
    "--format keyed": rows("", lambda i: f"u{i} a b a"),
}


@pytest.mark.parametrize("advice", DOUBTFUL)
def test_a_senseless_result_gets_one_warning_with_the_way_out(memory, write, caplog, advice):
    [warning] = memory.ingest(write(DOUBTFUL[advice], "log"), replace=True).warnings
    assert advice in warning
    assert f"Warning: {warning}" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        rows("user,event", lambda i: f"{i // 3},{i % 4}"),
        rows("case,event,lifecycle", lambda i: f"1,{AB[i % 2]},complete"),
        rows("user,session_id,event", lambda i: f"u,{i // 5},{AB[i % 2]}"),
        rows(months(), lambda i: f"{i},0,0,0,0,0,1,1,{i % 3}"),
        rows("", lambda i: "a b" if i % 2 else "a"),
        rows(
            "case,event,status",
            lambda i: f"1,{AB[i % 2]},{('started', 'completed', 'late')[i % 3]}",
        ),
        rows("", lambda i: "a A b B"),
    ],
    ids=range(7),
)
def test_a_sound_result_gets_none(memory, write, content):
    assert memory.ingest(write(content, "log"), replace=True).warnings == []


@pytest.mark.parametrize("other", ["Log In", "log  in"])
def test_the_advice_on_spellings_works(memory, write, load, other):
    file = write(f"user,event\nu,log in\nu,{other}\nu,log in\nu,pay\n")
    [warning] = memory.ingest(file, replace=True).warnings
    assert load(file, query=warning.partition("--query: ")[2]) == {"u": ["log in"] * 3 + ["pay"]}


def test_an_append_is_warned_only_of_the_spellings_that_it_brings(memory):
    memory.ingest([["pay", "go"]], replace=True)
    assert '"Pay"' in memory.ingest([["Pay", "go"]], append=True).warnings[0]
    assert memory.ingest([["go", "stop"]], append=True).warnings == []


def test_the_advice_on_a_placeholder_works(memory, write, load):
    file = write(DOUBTFUL['"-1" looks like a placeholder'])
    [warning] = memory.ingest(file, replace=True).warnings
    assert list(load(file, query=warning.partition("--query: ")[2])) == ["0", "1"]


def test_the_summary_shows_the_start_of_two_sequences(cli):
    lines = cli("ingest", SHOP).stderr.splitlines()
    assert lines[-2].startswith("  v001: careers, search")
    assert lines[-1].startswith("  v002: ")
    assert len(lines) == 6


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("a\n" * 20, "20 of 20 sequences have one event"),
        (rows("", lambda i: f"a{i} b{i}"), "60 of 60 events occur only once"),
        ("a b\nb a\n", "In 4 events, nothing recurs often enough"),
    ],
    ids=range(3),
)
def test_no_patterns_says_why(cli, write, content, reason):
    cli("ingest", write(content, "a.txt"))
    assert f"No patterns. {reason}" in cli("mine").stderr


def test_no_patterns_with_an_event_says_whether_it_exists(cli, shop):
    assert 'have no event "Cart"' in cli("patterns", "--containing", "Cart").stderr

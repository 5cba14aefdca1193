"""Trackers' histories, which list the changes of all fields."""

import pytest

CHANGES = [
    ("owner", "", "kim"),
    ("{status}", "New", "Open"),
    ("due", "2024-01-01", "2024-02-01"),
    ("{status}", "Open", "Solved"),
]
EXPORTS = {
    "Jira": (
        "issue_key,author,created,field,fieldtype,from,fromString,to,toString",
        "{key},{who},{time},{field},jira,1,{old},{n},{new}",
        "status",
    ),
    "Zendesk": (
        "ticket_id,user_id,field_name,value,updated",
        "{key},{who},{field},{new},{time}",
        "status",
    ),
    "Salesforce": (
        "Id,OpportunityId,CreatedById,CreatedDate,Field,OldValue,NewValue",
        "{key}{n},{key},{who},{time},{field},{old},{new}",
        "StageName",
    ),
    "ServiceNow": (
        "documentkey,tablename,fieldname,oldvalue,newvalue,user,sys_created_on",
        "{key},incident,{field},{old},{new},{who},{time}",
        "incident_state",
    ),
    "Bugzilla": (
        "bug_id,who,bug_when,what,removed,added",
        "{key},{who},{time},{field},{old},{new}",
        "bug_status",
    ),
    "another": (
        "loan_id,user_id,opened,changed_at,attribute,old_value,new_value",
        "{key},{who},2024-01-01,{time},{field},{old},{new}",
        "Status",
    ),
}
STATUSES = {"a": ["Open", "Solved"], "b": ["Open", "Solved"]}


def export(tracker, changes=CHANGES):
    header, row, status = EXPORTS[tracker]
    rows = (
        row.format(
            key=key,
            who=f"u{n % 3}",
            time=f"2024-05-01 {n // 60:02}:{n % 60:02}",
            field=field.format(status=status),
            old=old,
            new=new,
            n=n,
        )
        for n, (field, old, new) in enumerate(changes)
        for key in "ab"
    )
    return "\n".join([header, *rows])


@pytest.mark.parametrize("tracker", EXPORTS)
def test_the_events_are_the_changes_of_status(load, write, caplog, tracker):
    assert load(write(export(tracker))) == STATUSES
    assert "Left out: 4 changes of owner, due." in caplog.text
    assert "Warning" not in caplog.text


def test_the_status_may_first_show_late(load, write):
    assert load(write(export("Jira", CHANGES[:1] * 150 + CHANGES))) == STATUSES


def test_mixed_fields_get_a_warning_whose_advice_works(memory, load, write, caplog):
    file = write(export("Salesforce"))
    read = memory.ingest(file, event="NewValue", replace=True)
    [warning] = read.warnings
    assert read.events == 8
    assert "3 fields: owner, StageName, due" in warning
    caplog.clear()
    assert load(file, event="NewValue", query=warning.partition("--query: ")[2]) == STATUSES
    assert load(file, event="Field")["a"] == ["owner", "StageName", "due", "StageName"]
    assert load(file, event=["Field", "NewValue"])["a"][0] == "owner+kim"
    assert "Warning" not in caplog.text


def test_without_a_status_a_field_must_be_chosen(load, refusal, write):
    file = write(export("Jira", CHANGES[::2]))
    message = refusal(file)
    assert "changes to owner, due, and none of these is a status" in message
    assert load(file, query=message.partition("--query: ")[2]) == {"a": ["kim"], "b": ["kim"]}


def test_a_table_of_transitions_gives_the_new_status(load, write):
    file = write("issue,from_status,to_status,at\na,New,Open,2024-05-01\na,Open,Done,2024-05-02\n")
    assert load(file) == {"a": ["Open", "Done"]}


def test_an_audit_log_keeps_its_own_events(load, write):
    file = write("user,action,field,old,new\nu,create,status,,a\nu,edit,status,a,b\n")
    assert load(file) == {"u": ["create", "edit"]}


def test_a_time_in_parts_and_a_kind_that_never_varies(load, write):
    file = write(
        "issue,event_type,field,old,new,date,time\n"
        "a,Change,status,Open,Done,2024-05-01,10:00\na,Change,status,New,Open,2024-05-01,09:00\n"
    )
    assert load(file) == {"a": ["Open", "Done"]}

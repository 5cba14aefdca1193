"""Storing the rules of flow runs. The view `rules` adds their counts."""

from collections import defaultdict

from squishdb.engine import Connection
from squishdb.model.flow import Letter
from squishdb.model.rules import Counted, Rule, rules_of

_LETTERS = """
    SELECT
        variant_id, letter, event, slot, step, branch, step_mark, mark,
        used, entered, taken, rounds, support
    FROM squish_flow_letters
    JOIN (SELECT symbol, event FROM squish_symbols) USING (symbol)
    JOIN (
        SELECT symbol, count(*) AS support
        FROM squish_events
        WHERE batch <= (SELECT batch FROM squish_runs WHERE run_id = $run)
        GROUP BY symbol
    ) USING (symbol)
    SEMI JOIN (FROM squish_windows WHERE ended IS NULL) USING (run_id, variant_id)
    WHERE run_id = $run
    ORDER BY variant_id, letter
"""


def save_rules(connection: Connection, run_id: int, as_written: bool) -> None:
    """Those of the flows that a run now uses, in place of any earlier ones."""
    letters, support = defaultdict(list), {}
    for row in connection.execute(_LETTERS, {"run": run_id}).fetchall():
        counted = Counted(Letter(*row[1:8]), *row[8:12])
        letters[row[0]].append(counted)
        support[counted.letter.event] = row[12]
    connection.execute("DELETE FROM squish_rules WHERE run_id = ?", [run_id])
    if rules := rules_of(letters, support, as_written):
        connection.executemany(
            f"INSERT INTO squish_rules VALUES (?{', ?' * len(Rule._fields)})",
            [(run_id, *rule) for rule in rules],
        )


def add_rules(connection: Connection) -> None:
    """To the runs of a format before 0004. Those showed each optional step as it is written."""
    runs = connection.execute("SELECT run_id FROM squish_runs WHERE mode = 'flow'").fetchall()
    for (run_id,) in runs:
        save_rules(connection, run_id, as_written=True)

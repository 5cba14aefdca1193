"""The views and macros. They hold no data, so a migration drops them and creates today's."""

from squishdb.engine import Connection, query
from squishdb.store import attributes

# Each may use those before it. A name that starts with `squish_` is not public.
_MACROS = (
    "squish_label",
    "squish_bits",
    "squish_moved_since",
    "squish_events_at",
    "squish_variants_at",
    "squish_stored_windows_at",
    "squish_windows_at",
    "squish_letters_at",
    "squish_slots_at",
    "squish_steps_at",
    "squish_containing",
    "patterns_at",
    "occurrences_at",
)
_VIEWS = (
    "sequences",
    "events",
    "runs",
    "iterations",
    "squish_places",
    "squish_focus",
    "squish_later_events",
    "squish_run_sequences",
    "squish_run_symbols",
    "squish_run_events",
    "squish_shown_events",
    "squish_cover",
    "squish_spans",
    "squish_extents",
    "patterns",
    "occurrences",
    "cover",
    "extents",
    "code_table",
    "squish_steps",
    "pattern_steps",
    "pattern_slots",
    "squish_rule_letters",
    "squish_rule_windows",
    "squish_rule_counts",
    "rules",
    "squish_codes",
    "squish_lengths",
    "squish_prices",
    "squish_singleton_prices",
    "squish_variant_prices",
    "squish_usual",
    "squish_event_bits",
    "event_scores",
    "squish_sequence_bits",
    "sequence_scores",
    "squish_map_focus",
    "squish_map_events",
    "squish_map_waits",
    "map_cover",
    "map_stages",
    "map_links",
    "alerts",
)

OWN_NAMES = frozenset(_MACROS + _VIEWS + attributes.VIEWS)
PUBLIC_VIEWS = tuple(name for name in _VIEWS + attributes.VIEWS if not name.startswith("squish_"))
PRICE_VIEWS = ("code_table", "squish_prices", "squish_usual")
"""The small views that all scores are made from."""


def drop_views(connection: Connection) -> None:
    for name in reversed(_VIEWS + attributes.VIEWS):
        connection.execute(f"DROP VIEW IF EXISTS {name}")
    for name in reversed(_MACROS):
        kind = "MACRO TABLE" if " AS TABLE" in query(f"macros/{name}") else "MACRO"
        connection.execute(f"DROP {kind} IF EXISTS {name}")


def materialise(connection: Connection, *views: str, **replaced: str) -> None:
    """For the rest of this connection, keep the rows of views, or of a query in place of one.

    DuckDB looks for a name among the temporary tables first, within other views too. So those
    neither plan nor compute these again.
    """
    for name, sql in ({view: f"FROM {view}" for view in views} | replaced).items():
        connection.execute(f"CREATE TEMPORARY TABLE {name} AS {sql}")


def create_views(connection: Connection) -> None:
    for name in _MACROS:
        connection.execute(query(f"macros/{name}"))
    for name in _VIEWS:
        # The search runs the same extents query on the cover that it holds in memory.
        file = "extents" if name == "squish_extents" else f"views/{name}"
        connection.execute(f"CREATE VIEW {name} AS\n{query(file)}")
    attributes.create_views(connection)

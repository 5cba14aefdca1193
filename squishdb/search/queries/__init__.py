"""The work that is done for all places at once, as polars and SQL queries."""

"""A module for each format. Each gives a `Table`, and sees no options but its own."""

MODULES: dict[str, str | None] = {
    "csv": "delimited",
    "parquet": "parquet",
    "json": "json_records",
    "xlsx": "xlsx",
    "xes": "xes",
    "spmf": "spmf",
    "baskets": "baskets",
    "lines": "lines",
    "keyed": "keyed",
    "log": "log",
    "wide": None,  # these two are shapes that a table of any format can have
    "milestones": None,
    "text": "prose",
}
"""Each value of `--format`, and the module that has its `FORMAT`.

Modules are only named here, so that `--help` can list the formats without loading polars.
"""

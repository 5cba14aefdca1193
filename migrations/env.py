"""Alembic's entry point. `squishdb.store.migrate` supplies the connection and the transaction."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"],
    version_table="squish_version",
    version_table_pk=False,
)
context.run_migrations()

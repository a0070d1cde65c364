"""Alembic runs inside the transaction that `fireledger.db.schema.migrate` opened."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"], version_table="schema_version", version_table_schema="fire"
)
context.run_migrations()

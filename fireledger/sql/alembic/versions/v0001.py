"""The first schema."""

from typing import Any

from alembic import op

from fireledger.db import schema

revision = "0001"
down_revision = None


def upgrade() -> None:
    conn: Any = op.get_bind().connection.driver_connection
    schema.run_version(conn, revision)
    schema.install_boundaries(conn)

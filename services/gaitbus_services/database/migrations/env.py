"""Alembic runs this file. `schema.migrate` hands it the connection, inside a transaction."""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
context.run_migrations()

"""PostgreSQL: the tables, their migrations, and every query on results. docs/storage.md gives the overview."""

from gaitbus_services.database.engine import connect, connect_with
from gaitbus_services.database.schema import check_schema, migrate

__all__ = ["check_schema", "connect", "connect_with", "migrate"]

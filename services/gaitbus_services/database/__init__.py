"""PostgreSQL: the tables, their migrations, and every query on results. docs/storage.md gives the overview."""

from gaitbus_services.database.engine import connect
from gaitbus_services.database.schema import check_schema, migrate

__all__ = ["check_schema", "connect", "migrate"]

"""Enrolling, correcting, revoking and erasing: the changes that span PostgreSQL, Redis and the broker."""

from gaitbus_services.database.participants import NotFoundError
from gaitbus_services.management.actions import Backend, Enrolment, Management
from gaitbus_services.management.credentials import password_matches
from gaitbus_services.management.recruit import ConflictError, Recruit
from gaitbus_services.management.settings import ManagementSettings

__all__ = [
    "Backend",
    "ConflictError",
    "Enrolment",
    "Management",
    "ManagementSettings",
    "NotFoundError",
    "Recruit",
    "password_matches",
]

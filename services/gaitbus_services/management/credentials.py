"""Random names and passwords, and the account that each kind of user gets."""

from __future__ import annotations

import hashlib
import hmac
import secrets

from gaitbus_services.management.accounts import Account
from gaitbus_services.runtime import topics

# People type these into phones, so there are no capitals, and none of 0, 1, i, l and o.
_LETTERS = "abcdefghjkmnpqrstuvwxyz"
_SIGNS = _LETTERS + "23456789"


def new_id() -> str:
    return _random_text(14)


def new_password() -> str:
    return _random_text(20)


def password_hash(password: str) -> str:
    """A password is 98 random bits, so a slow or salted hash would add nothing."""
    return hashlib.sha256(password.encode(errors="replace")).hexdigest()


def password_matches(password: str, stored_hash: str) -> bool:
    return hmac.compare_digest(password_hash(password), stored_hash)


def device_account(study: str, device: str, password: str) -> Account:
    return Account(device, password, [topics.raw(study, device)], [topics.receipt(study, device)])


def backend_account(study: str, username: str, password: str) -> Account:
    return Account(username, password, subscribe=[topics.results(study, "#")])


def _random_text(length: int) -> str:
    """It starts with a letter, so that no spreadsheet takes it for a number."""
    return secrets.choice(_LETTERS) + "".join(secrets.choice(_SIGNS) for _ in range(length - 1))

"""What `gaitbus status` reports."""

from __future__ import annotations

from http.client import HTTPException
from urllib.request import ProxyHandler, build_opener

WORKERS_FILE = "workers.json"


def answers(url: str) -> bool:
    try:
        build_opener(ProxyHandler({})).open(url, timeout=2).close()
    except (OSError, HTTPException):
        return False
    return True

"""The numbers of our advisory locks."""

_BASE = int.from_bytes(b"gaitbus\0")

MIGRATION = _BASE + 1
PARTITIONS = _BASE + 2
FEED_ORIGIN = _BASE + 3
HOUSEKEEPING = _BASE + 4

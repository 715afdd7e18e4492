"""The state in Redis: buffered samples, the ledger of windows, and what `preprocess` knows of each device.

A device's keys share the hash tag of its shard, so that one script can change them and the shard's ledger
together, on one server or on a cluster. lua/keys.lua lists the keys.
"""

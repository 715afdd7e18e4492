"""Readers of the files that apps write, and the codecs of the messages that phones send."""

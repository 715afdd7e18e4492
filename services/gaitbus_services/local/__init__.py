"""The whole stack on one machine without Docker: real servers and workers as supervised processes."""

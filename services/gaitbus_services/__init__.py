"""The workers, the API and the command line, around the `gaitbus` library."""

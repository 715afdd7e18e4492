import os
from contextlib import suppress
from pathlib import Path

from gaitbus import pipeline

healthy = pipeline._AFTER_WALKING["speed"]


def poisoned(method, windows, epochs):
    with suppress(FileNotFoundError):
        if Path(os.environ["POISON_SWITCH"]).read_text() in {"all", *map(str, epochs.start_s)}:
            raise ZeroDivisionError(f"a message that quotes a weight: {windows.people[0].weight_kg} kg")
    healthy(method, windows, epochs)


pipeline._AFTER_WALKING["speed"] = poisoned

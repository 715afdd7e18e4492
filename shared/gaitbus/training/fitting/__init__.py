"""One public module for each model file: `NAME.py` offers `fit(corpus, seed)`, whose arrays become `NAME.npz`."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from gaitbus.errors import GaitbusError
from gaitbus.models import write_weights
from gaitbus.training.corpus import Corpus

DEFAULT_SEED = 0


class CannotFitError(GaitbusError):
    """The corpus lacks the labels that a model needs. The message says which."""


def model_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))


def checked_names(names: Sequence[str]) -> list[str]:
    if unknown := sorted(set(names) - set(model_names())):
        raise GaitbusError(f"there is no model {unknown[0]!r}: choose from {', '.join(model_names())}")
    return list(dict.fromkeys(names)) or model_names()


def train(corpus: Corpus, out: Path, names: Sequence[str] = (), seed: int = DEFAULT_SEED) -> Iterator[tuple[str, str]]:
    """Fit the named models, or all, into `out`. Yields each name with why it could not be fitted, or with ""."""
    for name in checked_names(names):
        try:
            write_weights(out, name, importlib.import_module(f"{__name__}.{name}").fit(corpus, seed))
        except CannotFitError as lack:
            yield name, str(lack)
        else:
            yield name, ""

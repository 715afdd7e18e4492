"""Trained weights: plain arrays in .npz files, never pickles.

Shipped ones lie beside their method, in `weights/RELEASE/`. A release ships only the files that it changes.
"""

from __future__ import annotations

import hashlib
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gaitbus.errors import GaitbusError

RELEASES = ("0.1", "0.2")
FORMAT_VERSION = 2  # from 2 on, the default models list their inputs by name

Arrays = dict[str, NDArray[Any]]


class Weights:
    """Reads model files, and keeps a digest of what it read."""

    def __init__(self, models: Path | None = None) -> None:
        """`models` is a study's own folder, or else the name of a release.

        What a folder lacks comes from the shipped weights: 0.1's, if 0.1 wrote all of it, so that its numbers stay.
        """
        self._digest, self._read_any = hashlib.sha256(), False
        if models is None:
            self._folders = _shipped(RELEASES[-1])
        elif own := list(models.glob("*.npz")):
            formats = filter(None, map(_format_of, own))  # lazily, since each file is read whole
            written_by_0_1 = next(formats, None) == 1 and all(each == 1 for each in formats)
            self._folders = [models, *_shipped("0.1" if written_by_0_1 else RELEASES[-1])]
        elif str(models) in RELEASES:
            self._folders = _shipped(str(models))
        else:
            raise GaitbusError(
                f"{models} holds no model files, which `gaitbus train --out FOLDER` writes, "
                f"and is no release: choose from {', '.join(RELEASES)}"
            )

    @property
    def version(self) -> str | None:
        """A name for the numbers read so far, the same wherever and whenever they were saved."""
        return self._digest.hexdigest()[:12] if self._read_any else None

    def read(self, name: str, release: str | None = None) -> Arrays:
        """With a `release`, the file that it shipped, whatever was chosen."""
        folders = self._folders if release is None else _shipped(release)
        paths = [path for folder in folders if (path := folder / f"{name}.npz").exists()]
        if not paths:
            if later := [each for each in RELEASES if any((at / f"{name}.npz").exists() for at in _shipped(each))]:
                raise GaitbusError(
                    f"release {RELEASES[RELEASES.index(later[0]) - 1]} has no weights {name}.npz, which came with "
                    f"{later[0]}: choose another method, or later models"
                )
            raise GaitbusError(f"there is no model file {name}.npz: `gaitbus train` writes it")
        arrays, _ = _read_file(paths[0])
        for key in sorted(arrays):
            self._digest.update(key.encode() + arrays[key].tobytes())
        self._read_any = True
        return arrays


def write_weights(folder: Path, name: str, arrays: Mapping[str, ArrayLike]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(folder / f"{name}.npz", allow_pickle=False, format_version=FORMAT_VERSION, **arrays)


def _shipped(release: str) -> list[Path]:
    """The folders of that release and of those before it, the newest first."""
    until = RELEASES[: RELEASES.index(release) + 1]
    return [folder for each in reversed(until) for folder in Path(__file__).parent.glob(f"*/weights/{each}")]


def _format_of(path: Path) -> int | None:
    """None for a file that cannot be read, which is refused only if a method asks for it."""
    try:
        return _read_file(path)[1]
    except GaitbusError:
        return None


def _read_file(path: Path) -> tuple[Arrays, int]:
    """Its arrays, and its format's version."""
    try:
        with np.load(path, allow_pickle=False) as file:
            arrays = dict(file)
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise GaitbusError(f"{path} is not a model file: it must be an .npz of plain arrays") from error
    version = arrays.pop("format_version", np.array(None)).tolist()
    if not isinstance(version, int) or not 1 <= version <= FORMAT_VERSION:
        raise GaitbusError(f"{path} has model format version {version}; this release reads 1 to {FORMAT_VERSION}")
    return arrays, version

"""A trained classifier's file: a zip of plain numpy arrays, one of which is a JSON header. It holds no pickle."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from heartwire.engine.errors import InputError
from heartwire.engine.messages import Samples

FORMAT, VERSION = "heartwire-model", 1


@dataclass(frozen=True, eq=False)
class Model:
    method: str
    classes: list[str]
    arrays: Mapping[str, Samples]
    validation: Mapping[str, Any]

    def __deepcopy__(self, _: object) -> Self:
        return self  # a node is copied for each stretch, and this never changes

    def header(self) -> dict[str, Any]:
        described = {"method": self.method, "classes": self.classes, "validation": self.validation}
        return {"format": FORMAT, "version": VERSION, **described}

    def encode(self) -> bytes:
        file = io.BytesIO()
        np.savez_compressed(file, allow_pickle=False, header=json.dumps(self.header()), **self.arrays)
        return file.getvalue()


def is_model(path: Path) -> bool:
    """By its start, so that a damaged one is known too."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(40).endswith(b"header.npy")
    return False


def read_model(path: Path) -> Model:
    try:
        with io.BytesIO(path.read_bytes()) as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as stored:
            header = json.loads(str(stored["header"]))
            if header["format"] != FORMAT:
                raise KeyError
            if header["version"] > VERSION:
                raise InputError(f"{path} is a model of version {header['version']}; upgrade heartwire to use it")
            arrays = {name: np.ascontiguousarray(stored[name], np.float64) for name in stored if name != "header"}
            return Model(str(header["method"]), list(map(str, header["classes"])), arrays, dict(header["validation"]))
    except OSError as error:
        raise InputError(f"cannot read the model {path}: {error.strerror}") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a model, or is damaged; make one with `heartwire train`") from error

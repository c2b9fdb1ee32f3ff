"""The file that `calibrate` writes and `--weights` reads."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from ansmon.core.version import __version__
from ansmon.errors import InputError
from ansmon.settings import Model
from ansmon.weights import Weights

KIND = "ansmon weights"
FORMAT = 1
LARGEST_BYTES = 10_000_000
"""Room for the names of some thousands of subjects."""


def check_new(path: Path) -> None:
    """Results that were computed with a file's weights must stay traceable, so none is ever replaced."""
    if path.exists():
        raise InputError(f"{path} exists, and weights are never overwritten. Choose another --out.")


def write_weights(path: Path, model: Model, weights: Weights, calibration: Mapping[str, object]) -> None:
    """`calibration` tells a reader where the weights came from."""
    check_new(path)
    content = {"kind": KIND, "format": FORMAT, "version": __version__, "model": model}
    content |= {"sai": weights.sai, "pai": weights.pai}
    text = json.dumps({**content, "calibration": calibration}, indent=2, allow_nan=False)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text + "\n")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another --out.") from error


def read_weights(path: Path) -> tuple[Model, Weights]:
    """Return the weights with the form of the model that they belong to."""
    content = _load(path)
    if not isinstance(content, dict) or content.get("kind") != KIND:
        raise InputError(f"{path} is not a weights file. Give one that `ansmon calibrate` wrote.")
    version = content.get("format")
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this ansmon reads weights up to format {FORMAT}. Update ansmon."
        )
    if version != FORMAT:
        raise _damaged(path, "it names no format")
    if content.get("model") not in get_args(Model):
        raise _damaged(path, f"its model is neither {' nor '.join(get_args(Model))}")
    try:
        return content["model"], Weights(sai=_numbers(content.get("sai")), pai=_numbers(content.get("pai")))
    except (InputError, OverflowError) as error:
        raise _damaged(path, "sai must be 3 finite numbers, and pai 8") from error


def _load(path: Path) -> Any:
    try:
        if not path.is_file():
            raise InputError(f"There is no weights file {path}. Check the name and the folder.")
        return json.loads(path.read_bytes()) if path.stat().st_size <= LARGEST_BYTES else None
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its permissions.") from error
    except (ValueError, RecursionError) as error:
        raise _damaged(path, "it is not whole JSON") from error


def _numbers(values: object) -> tuple[float, ...]:
    if isinstance(values, list) and all(type(value) in (int, float) for value in values):
        return tuple(map(float, values))
    return ()


def _damaged(path: Path, why: str) -> InputError:
    return InputError(f"The weights file {path} is damaged: {why}. Restore it, or calibrate again.")

"""CSV output."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any, BinaryIO

import numpy as np
import orjson
from numpy.typing import NDArray

from ansmon.output import DECIMALS


class TableWriter:
    """Writes blocks of rows whose cells are numbers or ansmon's own words. NaN is an empty cell."""

    def __init__(self, file: BinaryIO, fields: Sequence[str]) -> None:
        self._file = file
        self._fields = fields
        file.write(",".join(fields).encode() + b"\n")

    def write(self, block: Mapping[str, NDArray[Any]]) -> None:
        columns = [block[field] for field in self._fields]
        if not len(columns[0]):
            return
        cells: list[list[bytes]] = []
        for words, run in groupby(columns, lambda column: column.dtype.kind == "U"):
            if words:
                cells.extend(column.astype("S").tolist() for column in run)
            else:
                # As JSON, the rows are formatted some twenty times as fast as by the csv module.
                numbers = np.column_stack(list(run)).round(DECIMALS)
                text = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)
                cells.append(text[2:-2].replace(b"null", b"").split(b"],["))
        self._file.write(b"\n".join(map(b",".join, zip(*cells, strict=True))) + b"\n")

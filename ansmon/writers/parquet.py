"""Frames as Parquet."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ansmon.errors import InputError
from ansmon.output import NOTHING

ROW_GROUP = 200_000


def check_parquet() -> None:
    if not find_spec("pyarrow"):
        raise InputError("Parquet needs pyarrow. Install ansmon with its extra 'parquet'.")


@contextmanager
def parquet_writer(path: Path) -> Iterator[Callable[[Mapping[str, NDArray[Any]]], None]]:
    """Yield a function that appends a block of frames. A missing value becomes null."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    waiting: list[Any] = []

    def as_array(column: NDArray[Any]) -> Any:
        is_text = column.dtype.kind == "U"
        return pa.array(column, mask=column == "") if is_text else pa.array(column, from_pandas=True)

    def as_table(block: Mapping[str, NDArray[Any]]) -> Any:
        return pa.table({name: as_array(column) for name, column in block.items()})

    def flush() -> None:
        if waiting:
            file.write_table(pa.concat_tables(waiting))
        waiting.clear()

    def write(block: Mapping[str, NDArray[Any]]) -> None:
        waiting.append(as_table(block))
        if sum(map(len, waiting)) >= ROW_GROUP:
            flush()

    with pq.ParquetWriter(path, as_table(dict(NOTHING.frames)).schema) as file:
        yield write
        flush()

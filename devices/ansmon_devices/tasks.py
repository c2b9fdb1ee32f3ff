"""Background tasks that end with the block that started them."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import Any


@asynccontextmanager
async def running(*jobs: Coroutine[Any, Any, None]) -> AsyncIterator[list[asyncio.Task[None]]]:
    """Run jobs beside the block. On leaving it, cancel them, wait for them, and raise their first error."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        yield tasks
    finally:
        while pending := [task for task in tasks if not task.done()]:
            # Again after a while, as Python 3.11's wait_for can swallow a cancellation.
            for task in pending:
                task.cancel()
            await asyncio.wait(pending, timeout=3)
        errors = [task.exception() for task in tasks if not task.cancelled()]
    for error in filter(None, errors):
        raise error


async def race(*jobs: Coroutine[Any, Any, Any]) -> None:
    """Run jobs until the first one ends or fails."""
    async with running(*jobs) as tasks:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)

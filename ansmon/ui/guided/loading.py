"""Opens the guided tests without making the window wait for their files or their libraries."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ansmon.battery.protocols import Protocols
    from ansmon.battery.templates import Templates


def load() -> "Future[tuple[Protocols, Templates]]":
    """Its result may be an InputError, for a fault in the user's own files."""

    def work() -> "tuple[Protocols, Templates]":
        import ansmon.battery.measuring  # noqa: F401
        from ansmon.battery.protocols import load_protocols
        from ansmon.battery.templates import load_templates

        return load_protocols(), load_templates()

    worker = ThreadPoolExecutor(1)
    loading = worker.submit(work)
    worker.shutdown(wait=False)
    return loading

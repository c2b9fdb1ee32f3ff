"""A real monitor in this process, with everything that it emits kept."""

from contextlib import contextmanager

from ansmon import Output
from ansmon.core.events import Notice
from ansmon.live.assembly import Request, assemble
from ansmon.live.monitor import Consumer
from tests.rigs.command import wait_until


class Run(Consumer):
    def __init__(self):
        self.items = []

    def take(self, item):
        self.items.append(item)

    def all(self, kind):
        return [item for item in list(self.items) if isinstance(item, kind)]

    @property
    def output(self):
        return Output.join(self.all(Output))

    @property
    def notices(self):
        return " ".join(notice.text for notice in self.all(Notice))

    def until(self, condition):
        """Wait for a condition on the status, unless the run ends first."""
        wait_until(lambda: self.monitor.wait(0) or condition(self.monitor.status))
        assert condition(self.monitor.status), self.monitor.status

    def until_time(self, time_s):
        self.until(lambda status: status.time_s >= time_s)

    def failure(self):
        assert self.monitor.wait(120)
        return str(self.monitor.status.error)


@contextmanager
def monitoring(source, **request):
    run = Run()
    run.monitor = assemble(Request(source=str(source), **request), [run])
    run.monitor.start()
    try:
        yield run
    finally:
        run.monitor.stop()
        assert run.monitor.wait(60)

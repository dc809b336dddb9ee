"""The rows for a 2G line, from what `wire` measures."""

from tests.benchmarks import stores, wire
from tests.benchmarks.results import Row


def rows(work):
    folder = stores.emptied(work / "wire")
    largest = max(request for request, _round in wire.visit_bytes(folder / "one"))
    yield Row("A four-scale visit on the wire", largest / 1000, "KB", 5, "allowed", 1)
    line = wire.slow_line(folder / "hundred")
    measure = f"100 visits at 50 kbit/s and 800 ms, {line.carried / 1000:.0f} KB"
    yield Row(measure, line.seconds, "s", line.seconds / line.ratio, "bytes ÷ rate", 1.3)

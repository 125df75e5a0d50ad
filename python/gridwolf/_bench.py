"""The commands `bench` and `devices` as functions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from . import _native
from ._progress import ProgressLike
from ._records import Record, Table
from ._report import Printed, Report, run
from ._settings import PathLike, TableOptions, listed, quieten_mesa, split
from ._source import BUILT_IN, Source, SourceLike

if TYPE_CHECKING:
    from typing_extensions import Unpack


class BenchSettings(TableOptions, total=False):
    """`None` stands for the default, which `gridwolf bench --help` gives with each meaning."""

    backend: Sequence[str] | str | None
    adapter: Sequence[str | int] | str | int | None
    population: Sequence[int] | int | None
    switching: str | None
    seconds: float | None
    repeats: int | None
    threads: int | None
    seed: int | None
    workload: bool | None
    search: bool | None
    algorithm: str | None
    iterations: int | None
    case: str | None
    limits: str | None
    target: float | None
    target_gap: float | None


class Benchmark(Report):
    """The JSON of `gridwolf bench --json`, by attribute."""

    machine: Record
    feeders: Table
    results: Table
    findings: list[str]

    def __repr__(self) -> str:
        return f"<Benchmark: {self.findings[0]}>"


class Devices(Printed):
    """The JSON of `gridwolf devices --json`, by attribute."""

    def __repr__(self) -> str:
        return f"<Devices cpu={self['cpu']!r}, adapters={[adapter['name'] for adapter in self['adapters']]}>"


def bench(
    source: SourceLike | Sequence[SourceLike] = BUILT_IN,
    *,
    out: PathLike | None = None,
    progress: ProgressLike = None,
    **settings: Unpack[BenchSettings],
) -> Benchmark:
    """Measures every backend and adapter on one source or a list of them, as `gridwolf bench` does.

    Ctrl-C raises `KeyboardInterrupt`, whose `result` has what was measured so far.
    """
    lists = {name: listed(settings.get(name)) for name in ("backend", "adapter", "population")}
    tables, measured = split({**settings, **lists}, BenchSettings)
    scenarios = []
    for own in source if isinstance(source, Sequence) and not isinstance(source, str) else [source]:
        # In a comprehension, its warnings would not name the caller's line before Python 3.12.
        scenarios.append(Source.of(own, tables).read_aloud())
    return run(Benchmark, partial(_native.bench, scenarios, measured), out, progress)


def devices() -> Devices:
    """Lists the CPU's instruction set and the GPU adapters, as `gridwolf devices` does."""
    quieten_mesa()
    return Devices(*_native.devices())

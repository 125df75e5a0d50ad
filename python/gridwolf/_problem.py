"""The decoder and the power-flow kernels, for an optimiser of your own."""

from __future__ import annotations

import functools
import json
import threading
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError
from ._labels import GeneLabel, gene_labels
from ._records import series
from ._result import Result, Schedule, schedule_json
from ._settings import ProblemSettings, Settings, split
from ._source import BUILT_IN, Source, SourceLike
from ._terms import Floats, Objective, Terms, joined, under

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Problem:
    """A scenario as a function from genes to a cost.

    A wolf is a vector of genes. Any wolf decodes to a schedule that is radial and keeps the PV and SOC rules;
    genes outside `bounds` are clipped. `source` and the settings are those of `solve`.

    A switch gene raises its branch from the priority that the meshed network's flow suggests. With `prior="none"` the
    genes alone rank the branches.

    With `deterministic=False` the random transfer comes first, so the same wolf can cost something else
    each time; `best` then has the schedule behind the lowest cost.

    `objective` may be a function of the `Terms` of many wolves. It returns a value for each wolf, or for each wolf and
    step, which takes the place of `F` in the cost.

    A copy, or a pickle in another process, reads the source again and starts afresh.
    """

    NO_SOLUTION_COST: ClassVar[float] = _native.NO_SOLUTION_COST
    """What each step with no power-flow solution costs. Every wolf that has none costs less."""

    def __init__(
        self,
        source: SourceLike = BUILT_IN,
        *,
        deterministic: bool = True,
        objective: str | Objective | None = None,
        **settings: Unpack[ProblemSettings],
    ) -> None:
        own, named = (objective, {}) if callable(objective) else (None, {"objective": objective})
        tables, search = split({**settings, **named}, Settings)
        given = Source.of(source, tables)
        self._start(given.read_aloud(), given.anchored(), search, not deterministic, own)

    def _start(
        self,
        scenario: _native.Scenario,
        source: Source,
        search: str,
        random_transfer: bool,
        own: Objective | None = None,
    ) -> None:
        self._recipe, self._objective = (source, search, random_transfer, own), own
        self._problem, self._thread = _native.Problem(scenario, search, random_transfer), threading.local()
        low, high = self._extension.bounds()
        self._bounds = series(low, np.float64), series(high, np.float64)
        self._periods = tuple(slice(*genes) for genes in self._extension.periods())

    def __getstate__(self) -> tuple[Source, str, bool, Objective | None]:
        return self._recipe

    def __setstate__(self, recipe: tuple[Source, str, bool, Objective | None]) -> None:
        self._start(recipe[0].read(), *recipe)

    @property
    def _extension(self) -> _native.Problem:
        # The extension holds its lock while the objective runs, so a call from there would wait for ever.
        if getattr(self._thread, "is_in_objective", False):
            raise InputError("an objective cannot use the Problem that calls it; make a second Problem for that")
        return self._problem

    @property
    def periods(self) -> tuple[slice, ...]:
        """The genes of each period. Any genes after the last are those of storage."""
        return self._periods

    @property
    def bounds(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The lowest and the highest value of each gene."""
        return self._bounds[0].copy(), self._bounds[1].copy()

    @property
    def genes(self) -> int:
        """How many genes a wolf has; zero where there is nothing to decide."""
        return len(self._bounds[0])

    @functools.cached_property
    def gene_labels(self) -> tuple[GeneLabel, ...]:
        """What each gene decides. Switch genes are not in the order of the network file."""
        return gene_labels(self._extension.gene_labels())

    @property
    def backend(self) -> str:
        """What solves the power flows; never `"auto"`."""
        return str(json.loads(self._extension.backend()))

    @property
    def device(self) -> str:
        """The instruction set or the adapter."""
        return self._extension.device()

    @property
    def best(self) -> Schedule | None:
        """The schedule with the lowest cost of all that were evaluated, as it was decoded then."""
        listed = self._extension.best()
        return None if listed is None else Schedule(json.loads(listed))

    def evaluate(self, genes: ArrayLike) -> NDArray[np.float64]:
        """The cost of each row of a population × genes array, in one call on all threads or on the GPU.

        The cost is the objective, plus `lambda0` times the violation unless `limits="ignore"`, plus what the
        scenario charges for switching, plus `lambda0` for each switch operation past a limit. It has the precision
        of a float32. Arrays of float64 and float32 are read in place, in any layout.
        """
        pack = self._pack(genes)
        if self._objective is None or not len(pack):
            return self._extension.evaluate(pack)
        costs: list[Floats] = []
        self._in_rounds(pack, lambda terms: costs.append(terms.cost))
        return np.concatenate(costs)

    def terms(self, genes: ArrayLike) -> Terms:
        """Like `evaluate`, but with each part of the cost, each period, and each step's totals."""
        pack = self._pack(genes)
        if not len(pack):
            raise InputError("genes has no rows; give at least one wolf")
        rounds: list[Terms] = []
        self._in_rounds(pack, rounds.append)
        return joined(rounds)

    def _pack(self, genes: ArrayLike) -> NDArray[Any]:
        array = numbers(genes)
        if array.ndim != 2 or array.shape[1] != self.genes:
            cure = {1: "; for one wolf, pass genes[None]", 2: "; transpose it"}.get(array.ndim, "")
            hint = cure if array.shape[:1] == (self.genes,) else ""
            raise InputError(f"genes has the shape {array.shape}, but must be (population, {self.genes}){hint}")
        return array

    def _in_rounds(self, pack: NDArray[Any], keep: Callable[[Terms], None]) -> None:
        def each_round(wholes: list[Floats], operations: NDArray[np.uint32], tables: list[Floats]) -> Floats:
            cost, objective, penalty, violation = wholes
            by_wolf = (table.reshape(len(cost), -1) for table in tables)
            terms = Terms(cost, objective, penalty, violation, operations.astype(np.int64), *by_wolf)
            if self._objective is not None:
                self._thread.is_in_objective = True
                try:
                    terms = under(self._objective, terms)
                finally:
                    self._thread.is_in_objective = False
            keep(terms)
            return terms.cost

        self._extension.terms(pack, each_round)

    def decode(self, genes: ArrayLike) -> Schedule:
        """The schedule that one wolf stands for. The random transfer plays no part here."""
        array = numbers(genes)
        if array.shape not in [(self.genes,), (1, self.genes)]:
            raise InputError(f"genes has the shape {array.shape}, but one wolf's is ({self.genes},)")
        return Schedule(json.loads(self._extension.decode(array.ravel().tolist())))

    def encode(self, schedule: Mapping[str, Any]) -> NDArray[np.float64]:
        """Genes that decode to a schedule, or to that of a result, to start a search from.

        What this problem does not schedule is left out, and what violates a device's rule is repaired. A fleet's genes
        only say how eagerly its vehicles charge, so a fleet comes back with other powers.
        """
        return np.array(self._extension.encode(schedule_json(schedule)), dtype=np.float64)

    def assess(self, schedule: Mapping[str, Any]) -> Result:
        """The full result of a schedule, from the f64 reference, under this problem's settings."""
        return Result(self._extension.assess(schedule_json(schedule)))

    def __repr__(self) -> str:
        return f"<Problem source={self._recipe[0].name!r}, genes={self.genes}, backend={self.backend!r}>"


def numbers(genes: ArrayLike) -> NDArray[Any]:
    """`genes` as an array that the extension can read. It is copied only where it cannot."""
    array = np.asarray(genes)
    if array.dtype.kind not in "biufO":
        raise InputError(f"genes holds {array.dtype}; give real numbers")
    readable = array.dtype in (np.float64, np.float32) and array.flags.aligned
    return array if readable else array.astype(np.float64)

"""What an optimiser of your own sees in a study, and the checks on what it does."""

from __future__ import annotations

import logging
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError, RunError
from ._labels import GeneLabel, LabelParts, gene_labels
from ._terms import Floats


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """The genes of one run. It cannot evaluate them, so that every power flow counts against the budget."""

    genes: int
    """How many genes a row has."""
    bounds: tuple[Floats, Floats]
    """The lowest and the highest value of each gene."""
    periods: tuple[slice, ...]
    """The genes of each period, as `Costs.by_period` has them. Any genes after the last are those of storage."""
    gene_labels: tuple[GeneLabel, ...] = ()
    """What each gene decides. Switch genes are not in the order of the network file."""


@dataclass(frozen=True, eq=False)
class Costs:
    """All that a built-in algorithm sees of a pack. The arrays are yours to keep or change.

    Where a power flow has no solution, each figure is `Problem.NO_SOLUTION_COST` times the number of such steps.
    """

    fitness: Floats
    """`objective + penalty_weight * violation`, for each row."""
    objective: Floats
    violation: Floats
    by_period: Floats
    """The fitness of each row in each period: population × periods."""
    genes: Floats
    """The rows as they were evaluated: clipped, and with the incumbent's genes where a row did not decide them."""
    leaders: Floats
    """The genes of alpha, beta and delta, chosen as the setting `leaders` says: 3 × genes."""
    penalty_weight: float
    """This iteration's λ. It grows, so a fitness that was kept from an earlier iteration is too low."""


class Optimizer(Protocol):
    """It is asked and told once in each iteration."""

    def ask(self) -> ArrayLike:
        """The genes of the next pack: population × genes. Those outside the bounds are clipped."""

    def tell(self, costs: Costs, /) -> object:
        """Learns how that pack did."""


Make = Callable[[SearchSpace, int, int, int], Optimizer]


class Checked:
    """One run of a user's optimiser, as the extension calls it: with flat arrays, and with exceptions that say where."""

    def __init__(
        self,
        make: Make,
        low: list[float],
        high: list[float],
        periods: list[tuple[int, int]],
        labels: list[LabelParts],
        population: int,
        iterations: int,
        seed: int,
    ) -> None:
        bounds = np.array(low), np.array(high)
        space = SearchSpace(len(low), bounds, tuple(slice(*genes) for genes in periods), gene_labels(labels))
        self.shape = population, space.genes
        with users_code("making the optimiser"):
            self.own = make(space, population, iterations, seed)
        for method in ("ask", "tell"):
            if not callable(getattr(self.own, method, None)):
                raise InputError(f"the optimiser is of type {type(self.own).__name__}, which has no method {method}()")

    def ask(self) -> Floats:
        with users_code("ask()"):
            genes = np.asarray(self.own.ask())
        if genes.dtype.kind not in "biuf":
            raise InputError(f"ask() returned values of type {genes.dtype}; give an array of real numbers")
        if genes.shape != self.shape:
            raise InputError(
                f"ask() returned the shape {genes.shape}, but must return {self.shape}: population × genes"
            )
        return np.require(genes, np.float64, ["C", "A"]).ravel()

    def tell(
        self,
        fitness: Floats,
        objective: Floats,
        violation: Floats,
        by_period: Floats,
        genes: NDArray[np.float32],
        leaders: NDArray[np.float32],
        penalty_weight: float,
    ) -> None:
        population, width = self.shape
        rows, best = genes.astype(np.float64).reshape(self.shape), leaders.astype(np.float64).reshape(3, width)
        costs = Costs(fitness, objective, violation, by_period.reshape(population, -1), rows, best, penalty_weight)
        with users_code("tell()"):
            self.own.tell(costs)


@contextmanager
def users_code(doing: str) -> Iterator[None]:
    """Turns whatever is raised, `SystemExit` too, into one line for `runs.csv`. The logger gets the traceback."""
    try:
        yield
    except BaseException as error:
        logging.getLogger("gridwolf").info("%s failed", doing, exc_info=True)
        last = traceback.extract_tb(error.__traceback__)[-1]
        place = "" if last.filename == __file__ else f" ({last.filename}, line {last.lineno})"
        raise RunError(f"{doing} raised {type(error).__name__}: {error}{place}") from error

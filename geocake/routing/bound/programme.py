"""The linear programme: a circulation between ports that does every job.

Its columns are passes along stops, serving or not, and *links*, which lead from the end of one stop
to the start of another over roads without work. Its rows balance each port, complete each job, and
demand enough crossings of each cut.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from geocake.model.arrays import Bools, Floats, Ints
    from geocake.routing.area import Jobs
    from geocake.routing.bound.budget import Budget
    from geocake.routing.bound.ports import Ports


class Columns(NamedTuple):
    """Ways from one port to another, and their times."""

    source: Ints
    to: Ints
    seconds: Floats

    @classmethod
    def joined(cls, *parts: Columns) -> Columns:
        """Return the columns of several lists, one after another."""
        source, to, seconds = zip(*parts, strict=True)
        return cls(np.concatenate(source), np.concatenate(to), np.concatenate(seconds))


class Cuts(NamedTuple):
    """Sets of ports, whose borders every tour must cross.

    Attributes
    ----------
    members
        A row for each set, with a 1 for each of its ports.
    is_odd
        For each set, whether an odd number of serving passes cross its border, so that one other
        pass must. Otherwise it has work inside and outside, and two passes of any kind must.
    """

    members: csr_array
    is_odd: Bools


class Solution(NamedTuple):
    """The optimum, the flow in each column, and the dual values of the ports and of the cuts."""

    seconds: float
    flow: Floats
    port_price: Floats
    cut_price: Floats


class Programme:
    """A programme that grows, and is solved again from its last basis."""

    def __init__(self, jobs: Jobs, ports: Ports) -> None:
        import highspy
        from scipy.sparse import csr_array

        self._solver = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
        self._solver.setOptionValue("output_flag", False)
        self._solver.setOptionValue(
            "simplex_dual_edge_weight_strategy", 1
        )  # Devex restarts faster.
        self._n_ports = ports.count
        self.n_serving = len(jobs.stop)
        """The first columns serve the stops, in their order."""
        self.columns = Columns(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        self.cuts = Cuts(csr_array((0, ports.count)), np.zeros(0, dtype=bool))

        self._add_rows(np.zeros(ports.count), np.zeros(ports.count), csr_array((ports.count, 0)))
        self._first_cut = ports.count
        self.add_columns(
            Columns(ports.start[jobs.stop], ports.end[jobs.stop], jobs.seconds[jobs.stop])
        )
        repeats = np.diff(jobs.first_task).astype(np.float64)
        stops = (np.ones(self.n_serving), np.arange(self.n_serving), jobs.first_stop)
        self._add_rows(repeats, repeats, csr_array(stops))
        self._first_cut += len(repeats)

    def add_columns(self, columns: Columns) -> None:
        """Allow some more ways between ports."""
        from scipy.sparse import csr_array, vstack

        count = len(columns.seconds)
        places = (np.concatenate([columns.source, columns.to]), np.tile(np.arange(count), 2))
        balance = csr_array((np.repeat([-1.0, 1.0], count), places), shape=(self._first_cut, count))
        entries = vstack([balance, _crossings(self.cuts, columns)]).tocsc()
        entries.eliminate_zeros()
        limits = np.zeros(count), np.full(count, np.inf)
        self._solver.addCols(
            count,
            columns.seconds,
            *limits,
            entries.nnz,
            entries.indptr,
            entries.indices,
            entries.data,
        )
        self.columns = Columns.joined(self.columns, columns)

    def add_cuts(self, cuts: Cuts) -> None:
        """Demand that some more borders are crossed."""
        from scipy.sparse import vstack

        entries = _crossings(cuts, self.columns)
        row_is_odd = np.repeat(cuts.is_odd, np.diff(entries.indptr))
        entries.data[row_is_odd & (entries.indices < self.n_serving)] = 0
        entries.eliminate_zeros()
        self._add_rows(np.where(cuts.is_odd, 1.0, 2.0), np.full(len(cuts.is_odd), np.inf), entries)
        members = vstack([self.cuts.members, cuts.members], format="csr")
        self.cuts = Cuts(members, np.concatenate([self.cuts.is_odd, cuts.is_odd]))

    def solve(self, budget: Budget) -> Solution | None:
        """Return the optimum, or None if the solver fails or the budget runs out."""
        import highspy

        entries = self._solver.getNumNz()
        self._solver.setOptionValue("simplex_iteration_limit", budget.pivots_left(entries))
        self._solver.run()
        if self._solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        info, solution = self._solver.getInfo(), self._solver.getSolution()
        budget.spend_pivots(info.simplex_iteration_count, entries)
        price = np.array(solution.row_dual)
        return Solution(
            seconds=info.objective_function_value,
            flow=np.array(solution.col_value),
            port_price=price[: self._n_ports],
            cut_price=np.maximum(price[self._first_cut :], 0),
        )

    def _add_rows(self, least: Floats, most: Floats, entries: csr_array) -> None:
        self._solver.addRows(
            len(least), least, most, entries.nnz, entries.indptr, entries.indices, entries.data
        )


def _crossings(cuts: Cuts, columns: Columns) -> csr_array:
    """Return a 1 for each cut and each column that has just one end inside it."""
    members = cuts.members.tocsc()
    return abs(members[:, columns.source] - members[:, columns.to]).tocsr()

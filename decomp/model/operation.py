"""How a block runs under the chosen plan, read back in the model's own names."""

from collections.abc import Callable
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from decomp.lp.arrays import Floats, Indices
from decomp.lp.program import Recourse
from decomp.model.compiler.block_data import BlockData
from decomp.model.compiler.template import Expressions, Template

_Component = tuple[pd.Index, Expressions | Indices]
"""Its labels, and its expressions or, if it has only variables, their places."""
_COMPILED: WeakKeyDictionary[Template, dict[str, _Component]] = WeakKeyDictionary()


class Operation:
    """Tables have a row for each of `steps` and a column for each index of the Pyomo component."""

    def __init__(
        self,
        data: Callable[[], BlockData],
        recourse: Recourse,
        plan: Floats,
        primal: Floats,
        dual: Floats | None,
    ) -> None:
        self._find_data, self._plan, self._primal, self._dual = data, plan, primal, dual
        self._columns, self._rows, self._program = recourse.columns, recourse.rows, recourse.program
        self.has_whole_duals = True
        """False if the duals are those of a subperiod whose linking variables are fixed."""

    @cached_property
    def _data(self) -> BlockData:
        return self._find_data()

    @cached_property
    def _variables(self) -> Floats:
        variables = self._data.bounds[0].copy()
        variables.flat[self._columns] = self._primal[: len(self._columns)]
        return variables

    @property
    def steps(self) -> range:
        return self._data.span

    def costs(self) -> dict[str, float]:
        """The unweighted cost by the parts given to `Structure.minimise`."""
        parts = self._data.template.structure._cost_parts
        return {} if parts is None else dict(zip(parts, self.array(parts.name).sum(axis=0), strict=True))

    def values(self, name: str) -> pd.DataFrame:
        """The values of a Var, a Param or an Expression."""
        return self._table(self._compiled(name)[0], self.array(name).T)

    def array(self, name: str) -> Floats:
        """The same values without their labels, which is quicker."""
        if isinstance(parts := self._compiled(name)[1], Expressions):
            return self._data.evaluate(parts, self._variables, self._plan).T
        return self._variables[parts].T + 0.0

    def _compiled(self, name: str) -> _Component:
        template = self._data.template
        compiled = _COMPILED.setdefault(template, {})
        if name not in compiled:
            members = self._members(name)
            places = np.array([template.column.get(id(member), -1) for member in members.values()], np.intp)
            parts = template.expressions([(m, m) for m in members.values()]) if -1 in places else places
            compiled[name] = pd.Index(members), parts
        return compiled[name]

    def variables(self) -> dict[str, float]:
        """Every operational variable at the first step, by its full name. It suits models of one step."""
        names = (variable.name for variable in self._data.template.variables)
        return dict(zip(names, self._variables[:, 0].tolist(), strict=True))

    def duals(self, name: str) -> pd.DataFrame:
        """How much the block's unweighted cost rises with the bound of a constraint. NaN if not known."""
        data = self._data
        members = self._members(name)
        duals = np.full((len(members), len(self.steps)), np.nan if self._dual is None else 0.0)
        if self._dual is not None and len(self._rows):
            constraints = np.array([data.template.row[id(member)] for member in members.values()], np.intp)
            keys = data.key(constraints[:, None], np.array(self.steps))
            place = np.minimum(np.searchsorted(self._rows, keys), len(self._rows) - 1)
            duals = np.where(self._rows[place] == keys, self._dual[place], 0.0)
        return self._table(pd.Index(members), duals)

    def reduced_costs(self, name: str) -> pd.DataFrame:
        """The same for the bound of a variable. Zero if the data fix the variable."""
        data, members, program = self._data, self._members(name), self._program
        reduced = np.full(data.bounds[0].shape, np.nan if self._dual is None else 0.0)
        if self._dual is not None:
            reduced.flat[self._columns] = (program.cost - self._dual @ program.matrix)[: len(self._columns)]
        places = {id(variable): place for place, variable in enumerate(data.template.variables)}
        rows = [places.get(id(member), -1) for member in members.values()]
        return self._table(pd.Index(members), np.vstack([reduced, np.zeros(len(self.steps))])[rows])

    def _members(self, name: str) -> dict[Any, Any]:
        component = self._data.template.structure.model.find_component(name)
        if component is None:
            raise KeyError(f"The model has no component called {name}.")
        return dict(component.items())

    def _table(self, columns: pd.Index, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values.T, index=self.steps, columns=columns, copy=False)

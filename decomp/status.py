"""How a run ended."""

from enum import StrEnum


class Status(StrEnum):
    OPTIMAL = "optimal"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    GAP_REMAINS = "gap_remains"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    NUMERICAL_TROUBLE = "numerical_trouble"

    @property
    def exit_code(self) -> int:
        codes = {self.OPTIMAL: 0, self.NUMERICAL_TROUBLE: 1, self.INFEASIBLE: 4, self.UNBOUNDED: 4}
        return codes.get(self, 3)

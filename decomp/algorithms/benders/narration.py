"""What the outer loop says of its steps, and of what they prove."""

from collections.abc import Sequence
from dataclasses import dataclass

from decomp.algorithms.benders.bisection import cheapest
from decomp.algorithms.interface import FREE, NO_FLOOR, Step
from decomp.model.criterion import Criterion
from decomp.tables.faults import first_few

_BOUND = "The lower bound is that of the problem without the criterion."


@dataclass(frozen=True)
class Narration:
    criterion: Criterion

    def introduction(self) -> str:
        return (
            f"Note: The criterion on {self.criterion.title} is met by bisection on a floor under the "
            f"investment cost, which is a heuristic. {_BOUND} The upper bound is the cost of the best plan "
            "that meets it."
        )

    def opening(self, number: int, floor: float) -> str:
        kinds = {NO_FLOOR: "no floor", FREE: "investments are free"}
        return f"Step {number}: {kinds.get(floor, f'a floor of {floor:.9g}')}"

    def verdict(self, step: Step) -> str:
        found = "meets the criterion" if step.met else f"misses the criterion in {self._excess(step.figures)}"
        return f"  Its plan invests {step.investment:.9g}, costs {step.cost:.9g} and {found}"

    def withdrawal(self, figures: Sequence[float]) -> str:
        return (
            "Note: The best plan has another operation of the same cost, which misses the criterion in "
            f"{self._excess(figures)}. The plan is given up."
        )

    def unbounded(self, floor: float) -> str:
        problem = "With free investments" if floor == FREE else "Without the criterion"
        return f"{problem} the cost is unbounded, so the bisection has no plan to start from. Add bounds."

    def conclusion(self, steps: Sequence[Step]) -> str:
        if cheapest(steps):
            return (
                "The plan meets the criterion, but the bisection is a heuristic, and a cheaper plan may meet "
                f"it too. {_BOUND}"
            )
        free = next(step for step in reversed(steps) if step.floor == FREE)
        return (
            f"No plan was found that meets the criterion on {self.criterion.title}. Even with free "
            f"investments, the best plan misses it in {self._excess(free.figures)}. That is no proof that "
            f"every plan does. Raise the limits, or allow more investment. {_BOUND}"
        )

    def stop(self, reason: str, best: Step | None) -> str:
        found = "The plan meets the criterion" if best else "No plan so far meets the criterion"
        return f"{found}, and the bisection has not ended. {_BOUND} {reason}".strip()

    def _excess(self, figures: Sequence[float]) -> str:
        limits, over = self.criterion.limits, self.criterion.exceeded(figures)
        return first_few([f"{name} ({over[name]:.6g} against {limits[name]:.6g})" for name in over], 5)

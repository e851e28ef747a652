"""A floating-point linear or mixed-integer program, on HiGHS and on SCIP."""

import math
import time
from dataclasses import dataclass, field

GAP = 1e-6


@dataclass
class Model:
    """Maximise Σ cost × x. A column is (low, high, cost, binary), and a row (terms, low, high)."""

    columns: list[tuple[float, float, float, bool]] = field(default_factory=list)
    rows: list[tuple[dict[int, float], float, float]] = field(default_factory=list)

    def column(self, low: float = 0, high: float = 1, cost: float = 0, binary: bool = False) -> int:
        self.columns.append((low, high, cost, binary))
        return len(self.columns) - 1


def on_highs(model: Model, cap: float) -> tuple[float, float | None]:
    """The seconds in the solver, and the value if it was proved within the cap."""
    import highspy

    solver = highspy.Highs()
    for option, value in (
        ("output_flag", False),
        ("threads", 1),
        ("mip_rel_gap", GAP),
        ("time_limit", cap),
    ):
        solver.setOptionValue(option, value)
    for j, (low, high, cost, binary) in enumerate(model.columns):
        solver.addCol(-cost, low, high, 0, [], [])
        if binary:
            solver.changeColIntegrality(j, highspy.HighsVarType.kInteger)
    for terms, low, high in model.rows:
        solver.addRow(low, high, len(terms), list(terms), list(terms.values()))
    began = time.perf_counter()
    solver.run()
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return time.perf_counter() - began, -solver.getObjectiveValue() if solved else None


def on_scip(model: Model, cap: float) -> tuple[float, float | None]:
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.setParams({"limits/time": cap, "limits/gap": GAP})
    x = [
        solver.addVar(
            lb=None if low == -math.inf else low,
            ub=None if high == math.inf else high,
            obj=cost,
            vtype="B" if binary else "C",
        )
        for low, high, cost, binary in model.columns
    ]
    for terms, low, high in model.rows:
        total = pyscipopt.quicksum(c * x[j] for j, c in terms.items())
        solver.addCons(
            total == high if low == high else total >= low if high == math.inf else total <= high
        )
    solver.setMaximize()
    began = time.perf_counter()
    solver.optimize()
    solved = solver.getStatus() in ("optimal", "gaplimit")
    return time.perf_counter() - began, solver.getObjVal() if solved else None

"""Does SO beat the GA on my problem? The same from a shell:

so-bench examples/benchmark_own_problem.py:Spring -s SO GA COBYQA random --budget 60 --seeds 5
"""

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem

from so_bench import benchmark


class Spring(ElementwiseProblem):
    """The lightest coil spring within limits on deflection, shear stress, surge frequency and diameter."""

    def __init__(self):
        super().__init__(n_var=3, n_ieq_constr=4, xl=[0.05, 0.25, 2], xu=[0.2, 1.3, 15])

    def _evaluate(self, x, out, *args, **kwargs):
        wire, coil, turns = x
        stress = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
        out["F"] = (turns + 2) * coil * wire**2
        out["G"] = [
            1 - coil**3 * turns / (71785 * wire**4),
            stress - 1,
            1 - 140.45 * wire / (coil**2 * turns),
            (wire + coil) / 1.5 - 1,
        ]


if __name__ == "__main__":
    # Without store=None, finished runs are kept in .so-bench/ and never repeated.
    report = benchmark(Spring(), ["SO", GA(pop_size=10), "COBYQA", "random"], budget=60, seeds=5, store=None)
    print(report)
    report.to_html("spring.html")

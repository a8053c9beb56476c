"""A scikit-optimize script with one line changed. It writes two of skopt's own plots."""

import matplotlib.pyplot as plt
from skopt.benchmarks import branin
from skopt.plots import plot_convergence, plot_objective

from so_skopt import gp_minimize  # was: from skopt import gp_minimize

MINIMUM = 0.397887

result = gp_minimize(branin, [(-5.0, 10.0), (0.0, 15.0)], n_calls=50, random_state=1)
print(f"Best of {len(result.x_iters)} calls: {result.fun:.6f} (the minimum is {MINIMUM})")
print(f"at ({result.x[0]:.4f}, {result.x[1]:.4f})")

plot_convergence(result, true_minimum=MINIMUM, yscale="log")
plt.savefig("convergence.png", bbox_inches="tight")
plot_objective(result, n_points=25, n_samples=40, size=3)
plt.savefig("objective.png", bbox_inches="tight")
print("Wrote convergence.png and objective.png")

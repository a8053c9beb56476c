"""The constants of SO's steps. Lengths are in the unit cube, and d counts the variables."""

from so_plugins.sampling.candidates import Mutation

# Initial design
DESIGN_SURPLUS = 3  # it has d points and this many more,
LARGEST_DESIGN = 24  # at most this many,
DESIGN_SHARE = 0.25  # and at most this share of the budget
DESIGN_WIDTH = 0.75  # the share of each range that it covers
OPENING = 2.5  # the design and the global steps that follow it, in units of its size

# Maximising a score of the models
OFFSPRING = 120
GENERATIONS = 3
PARENTS = 4
SURVIVORS = 30  # the parents with several objectives
MUTATION = Mutation(size=0.4, size_range=0.05, redraw_chance=0.5)
FRONT_MUTATION = Mutation(size=0.4, size_range=1 / 80, reflect=False)  # fronts often lie on bounds
DIFFERENCE_LIMITS = (0.1, 0.8)  # the weight of a difference of two parents, as in differential evolution
DRAWS = 12  # the size of a small random sample
ITERATIONS = 30  # of SLSQP
PROJECTIONS = 3  # Gauss-Newton steps onto modelled equalities
MANY_VARIABLES = 40  # with more, work that grows as d^3 is left out or done for a part

# Whose turn it is
DECAY = 0.17  # what a credit loses by each try
PENALTY = 0.7  # what a global step's credit loses besides, if its result is the worst of all
FINISH = 0.12  # the last share of a known budget goes to the local step, unless it has converged

# Categories beside real variables
XI = 0.5  # the offset of expected improvement as a run begins, in standard deviations
SETTLED = 0.01  # a local search that expects less of the objective's spread makes way for other branches

# Trust region
NEIGHBOURS = 1.6  # the points of a local model, for each term of a full quadratic
FIRST_RADIUS = 0.075  # times the square root of d
CONVERGED_RADIUS = 1e-4  # a finer move only adds digits
POOR_RATIO, GOOD_RATIO = 0.1, 0.6  # of the real gain to the predicted one
INCREASE = 2.0  # the radius after a good step, in units of its length
DECREASE = 0.7  # the radius after a short step, or a failed one where the points are well poised
IDLE_DECREASE = 0.3  # the radius when the model sees nothing to gain
POISED = 0.2  # the least coverage of a direction at which the points are well poised
METRIC_CLIP = 10.0  # no curvature counts as more than this many times the median, or less than its inverse
OVERSHOOT = 0.08  # from an infeasible centre, aim this share of the way back beyond the boundary,
MOST_OVERSHOOT = 0.01  # and at most this share of the radius
RISK_AVERSION = 8  # near failures, a step's gain is weighed by its chance of success to this power
RESIDUAL_CAP = 2.0  # for kriging, a vector of residuals is shortened to this many times the median length

# Lattice step
ROUNDINGS = 30  # of the relaxed minimum
LATTICE_MOVES = (1.0, 0.7, 0.3)  # the shares of a point's neighbours that make a first, second and third move
LATTICE_SOLVES = 4  # under constraints, the lattice points for which the reals are solved

# Multistart
BASIN = 0.2  # times the square root of d: a start has no better point this near
VIOLATION_WEIGHT = 5.0  # in ranking the starts, beside the objective; each in units of its spread
PATIENCE = 10  # a restart ends in its basin if this many of its steps would not reach the best value

# Noise
PROBE_AFTER = 3  # failed model steps in a row
PROBE_INTERVAL = 30  # the factor by which the radius must shrink between probes
PROBE_LIMIT = 0.05  # a change above this share of those among the neighbours is noise
SIGNIFICANT_GAIN = 3  # times the noise: a smaller gain does not move the trust region
NOISY_EXPLORATION = 1.5  # widens the knowledge gradient, which looks only one result ahead
CONFIRM_INTERVAL = 6  # under noise, one step in this many evaluates the model's minimum

# Several objectives, which are measured in extents of the front
STEP_SHARES = {"front": 0.7, "hope": 0.2, "end": 0.1}
RUGGED_ERRORS = (0.08, 0.16)  # as the models' error rises through this range,
RUGGED_SHARE = 0.85  # the coordinate step's share rises to this,
RUGGED_POINTS = 6  # but only after this many points a variable, which show the trend under the ripples
TRADE_OFF = 0.01  # a gain in one objective is worth at most 1 / TRADE_OFF times as much in the others
REFERENCE_MARGIN = 0.2  # of the hypervolume's reference point
MOST_EXACT_OBJECTIVES = 5  # with more, hypervolume costs too much
LEAST_EXTENT = 0.3  # of a front of few points, in the typical size of the first values
WIDEST_BOUND = 4.0  # lower confidence bounds are log-uniform from 1 to this many standard deviations
PREFERRED_WIDTH = 0.03  # how far a point may trail an anchor in any objective
MARGIN = 0.3  # to a constraint, in units of its model's error
POLISH_RADIUS = 0.3

# Long runs
LONG_RUN = 1000  # up to this many evaluations, every point comes from the models
FADE = 1.5  # their least share is LONG_RUN over the run's length, to this power
ADVANTAGE = 4.0  # their share grows by this factor while a point of theirs gains as many times more
POPULATION = 50
CROSSOVER_RATES = (0.1, 0.9, 1.0)  # a low one suits separable functions, and a high one valleys

# Given values
PROBES = 2  # the design points that test whether the results in another category can be trusted

"""The constants of SO. Lengths are in the unit cube; d counts the variables."""

from so_plugins.surrogates.local_spline import Shape
from so_plugins.surrogates.warps import WARPS

# Start
DESIGN_SURPLUS = 3  # the design has d points and this many more,
LARGEST_DESIGN = 24  # at most this many,
DESIGN_SHARE = 0.25  # and at most this share of the budget
OPENING = 1.0  # wide steps after the design, in units of its size

# Sharing the budget
STEPS = ("local", "wide", "coordinate", "lattice", "scout")
BLAME = 0.7  # what it loses besides by a result that is worse than all others
CREDIT_FLOOR = 1e-3  # relative to the highest credit
RANDOM_TURNS = 0.1  # the share of turns that ignore the credits
FINISH = 0.12

# Local models
SHAPES = (
    Shape(cubic=1),
    Shape(cubic=1, noise=1e-3, fade=12),
    Shape(cubic=1, quadratic=1, noise=0.1),
    Shape(cubic=1, squares=100, quadratic=1, noise=0.1, fade=8),
    Shape(cubic=1, squares=1e5),
    Shape(cubic=1, quadratic=1e3, noise=1, fade=6),
    Shape(cubic=1, quadratic=1e5),
    Shape(quintic=1, quadratic=1e3),
    Shape(quintic=1, quadratic=1e3, noise=0.01, fade=10),
)
NEIGHBOURS = 1.6  # for each term of a full quadratic,
MOST_NEIGHBOURS = 160  # up to this many, or two for each variable
JUDGES = 4  # nearest points for each variable, whose leave-one-out errors are the evidence
SHARPNESS = 12  # a shape's weight is its error to the power of minus this
RETRIAL = 5  # every shape is fitted once in this many fits; in between,
SHORTLIST = 3  # only the most trusted
LOCAL_WARP = True

# Trust region
FIRST_RADIUS = 0.075  # times the square root of d
LARGEST_RADIUS = 0.5  # likewise
SMALLEST_RADIUS = 1e-7
POOR_RATIO, GOOD_RATIO = 0.1, 0.6  # of the real gain to the predicted one
GROW, EASE, SHRINK = 2.0, 0.7, 0.7  # the radius after a good step, a short one and a failed one
SMALLEST_GAIN = 1e-11  # relative to the objective
POISED = 0.2  # the least eigenvalue of the neighbours' directions at which a model is to blame
METRIC_RATE = 0.9  # over d, and at most a fifth of this: how fast distances adapt to the curvature
METRIC_CLIP = 10.0  # no curvature counts as more than this many times the median, or less than its inverse
METRIC_MOST_VARIABLES = 50
CON_METRIC = True
MARGIN = 1.0  # a constraint's margin, in units of its last underestimate
MARGIN_MEMORY = 0.4
MARGIN_SPAN = 0.2  # of the radius: the error of a shorter step counts as that of one this long
OVERSHOOT = 0.2  # from an infeasible centre, aim this share of the way back beyond the boundary

# Wide and coordinate steps
SEPARATION = 0.01  # of closer points, broad models see only the best
WIDE_POINTS = 220
WIDE_WARPS = WARPS
WAVES = QUADRATIC = True  # the parts of the kriging kernel
CANDIDATES = 120  # in the first round, and half as many in later ones
ROUNDS = 3
PARENTS = 4
UNIFORM_TURNS = 0.3  # the share of wide steps whose first round covers the whole box
BOLDNESS = 1.2  # multiplies the standard deviation in the expected improvement
CAUTION = 2.0  # the power of the chance of being feasible

# Scouts
SETTLED = 0.0001  # scouts start when the main descent's radius is below this
BASIN = 0.2  # times the square root of d: a start has no better point this near
PATIENCE = 10  # a scout ends when this many of its steps would not reach the best value

# Noise
PROBE_AFTER = 3  # failed model steps in a row
PROBE_LENGTH = 1e-3  # of the radius
PROBE_LIMIT = 0.05  # a change above this share of those among the neighbours is noise
LOUD = 1e-3  # noise above this share of the objective's spread leaves only the smoothing steps
AMBITION = 0.03
AMBITION_LATER = 0.5
HANDOVER = 0.2
MEMORY = 1.2
DECAY_LIMITS = (0.08, 0.2)
REFUND = 1
CLOSING = 0.02
LATTICE_CAUTIONS = (0, 1, 4)

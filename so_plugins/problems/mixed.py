"""C1-C16: the algebraic mixed-integer problems of the thesis's appendix C."""

from functools import partial

from so_plugins.problems import algebraic
from so_plugins.problems.classics import rastrigin
from so_plugins.problems.problem import define

UNIT = [(0.0, 1.0)]

PROBLEMS = (
    define(
        "C1",
        algebraic.synthesis,
        integers=UNIT * 4,
        reals=[*UNIT * 4, (0, 0.997), (0, 0.9985), (0, 0.9988)],
        n_constraints=7,
    ),
    define("C2", algebraic.ellipsoid, integers=[(-10, 10)] * 4, reals=[(-10, 10)] * 4),
    define("C3", algebraic.ex1221, integers=[(0, 10)] * 2, reals=[(0, 10), *UNIT * 2], n_constraints=5),
    define("C4", algebraic.floudas, integers=UNIT, reals=[(0.2, 1), (-2.22554, -1)], n_constraints=3),
    define("C5", algebraic.g2, integers=[(0, 10)] * 6, reals=[(0, 10)] * 19, n_constraints=2, maximised=True),
    define("C6", algebraic.g4, integers=[(78, 102), (33, 45)], reals=[(27, 45)] * 3, n_constraints=6),
    define("C7", algebraic.g6, integers=[(13, 100)], reals=[(0, 100)], n_constraints=2),
    define("C8", algebraic.g9, integers=[(-10, 10)] * 3, reals=[(-10, 10)] * 4, n_constraints=4),
    define("C9", algebraic.ex1221_linear, integers=[(0, 10)] * 3, reals=UNIT * 2, n_constraints=3),
    define("C10", algebraic.waves, integers=[(-100, 100)] * 2, reals=[(-100, 100)] * 3, confined=True),
    define("C11", partial(algebraic.nvs09, 10), integers=[(3, 9)] * 5, reals=[(3, 9)] * 5, confined=True),
    define("C12", partial(algebraic.nvs09, 100), integers=[(3, 99)] * 5, reals=[(3, 99)] * 5, confined=True),
    define("C13", rastrigin, integers=[(-1, 3)] * 5, reals=[(-1, 3)] * 7),
    define("C14", rastrigin, integers=[(-10, 30)] * 5, reals=[(-10, 30)] * 7),
    define("C15", rastrigin, integers=[(-1, 3)] * 10, reals=[(-1, 3)] * 20),
    define("C16", algebraic.yuan, integers=UNIT * 4, reals=UNIT * 4 + [(0, 10)] * 3, n_constraints=13),
)

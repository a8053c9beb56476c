"""D1-D17: the algebraic integer problems of the thesis's appendix D."""

from functools import partial

from so_plugins.problems import algebraic
from so_plugins.problems.classics import draw_schoen, rastrigin
from so_plugins.problems.problem import define

BINARY = [(0, 1)]

PROBLEMS = (
    define("D1", algebraic.g6, integers=[(13, 100), (0, 100)], n_constraints=2),
    define("D2", algebraic.waves, integers=[(-100, 100)] * 5, confined=True),
    define("D3", algebraic.ex1221, integers=[(0, 10)] * 3 + BINARY * 2, n_constraints=5),
    define("D4", algebraic.g4, integers=[(78, 102), (33, 45)] + [(27, 45)] * 3, n_constraints=6),
    define("D5", algebraic.g9, integers=[(-10, 10)] * 7, n_constraints=4),
    define("D6", algebraic.g1, integers=BINARY * 9 + [(0, 100)] * 3 + BINARY, n_constraints=9),
    define("D7", partial(algebraic.nvs09, 10), integers=[(3, 9)] * 10, confined=True),
    define("D8", algebraic.hmittelman, integers=BINARY * 16, n_constraints=7),
    define("D9", rastrigin, integers=[(-1, 3)] * 12),
    define("D10", rastrigin, integers=[(-1, 3)] * 30),
    define("D11", algebraic.g2, integers=[(0, 10)] * 25, n_constraints=2, maximised=True),
    define(
        "D12", draw_schoen(20, 6, (-100, 100), seed=12), integers=BINARY * 20, synthetic=True, confined=True
    ),
    define("D13", partial(algebraic.nvs09, 100), integers=[(3, 99)] * 10, confined=True),
    define("D14", algebraic.g1, integers=[(0, 100)] * 13, n_constraints=9),
    define("D15", rastrigin, integers=[(-10, 30)] * 12),
    define("D16", algebraic.ellipsoid, integers=[(-10, 10)] * 8),
    define("D17", algebraic.ex1221_reversed, integers=[(0, 10)] * 3 + BINARY * 2, n_constraints=3),
)

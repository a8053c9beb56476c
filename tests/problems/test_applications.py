import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, minimize

from so_plugins.problems import flow_line, get_problem, hydropower, reliability, trusses, watershed


@pytest.mark.parametrize(("n_legs", "n_dimensions"), [(2, 2), (3, 3), (5, 3)])
def test_legs_under_a_point_load_sink_as_the_closed_form_says(n_legs, n_dimensions):
    angles = 2 * np.pi * np.arange(n_legs) / n_legs
    feet = np.column_stack([400 * np.cos(angles), 400 * np.sin(angles), np.zeros(n_legs)])
    nodes = np.vstack([[0, 0, 300], feet])[:, [0, 2] if n_dimensions == 2 else [0, 1, 2]]
    free, loads = np.zeros(nodes.shape, bool), np.zeros(nodes.shape)
    free[0], loads[0, -1] = True, -50
    truss = trusses.Truss(np.array([(0, leg + 1) for leg in range(n_legs)]), free, loads)
    volume, displacements = truss.analyse(nodes, np.full(n_legs, 20.0))
    assert volume == pytest.approx(n_legs * 20 * 500 / 1000)
    assert displacements[0, -1] == pytest.approx(-50 * 500 / (n_legs * 200 * 20 * 0.6**2))
    assert displacements[0, :-1] == pytest.approx(0, abs=1e-12)


def test_plane_truss_roller_moves_by_the_stretch_of_the_bottom_chord():
    # Statics: each bottom bar carries the bending moment under the opposite top node, over the height.
    reaction = (2 * 210 + 280) / 3
    moments = [reaction * 1800, reaction * 5400 - 210 * 1800, (490 - reaction) * 1800]
    heights = np.array([2000, 2500, 3000])
    stretch = np.sum(moments / heights) * 3600 / (200 * 40**2)
    assert get_problem("C17")([40] * 11 + list(heights))[1][-1] + 8 == pytest.approx(stretch)


def test_plane_truss_is_as_heavy_as_the_thesis_found():
    assert get_problem("C17").best_value == pytest.approx(88197.2, rel=0.01)


def test_symmetric_dome_sinks_as_virtual_work_says():
    apex, ring, radius, reach = 300, 200, 250, 433.01 - 250
    rib, leg = np.hypot(radius, apex - ring), np.linalg.norm([reach, 250, ring])

    def bar_forces(apex_load, ring_load):
        rib_force = -apex_load / 6 * rib / (apex - ring)
        leg_force = -(apex_load / 6 + ring_load) / 2 * leg / ring
        hoop_force = -rib_force * radius / rib + 2 * leg_force * reach / leg
        return np.array([rib_force, hoop_force, leg_force])

    lengths, area = np.array([6 * rib, 6 * radius, 12 * leg]), np.pi * (10**2 - 7**2)
    volume, G = get_problem("C18")([3] * 24 + [apex] + [ring] * 6)
    assert volume == pytest.approx(area * lengths.sum() / 1000, rel=1e-4)
    assert G[0] + 10 == pytest.approx(
        bar_forces(40, 20) * bar_forces(1, 0) @ lengths / (200 * area), rel=1e-3
    )


@pytest.mark.parametrize("heights", [[0] * 7, [500] * 7, [500] + [0] * 6])
def test_a_dome_that_is_a_mechanism_is_infeasible_but_finite(heights):
    assert 1e5 < get_problem("C18")([10] * 24 + heights)[1][0] < np.inf


@pytest.mark.parametrize(
    ("structure", "paths"),
    [
        (reliability.bridge, [(0, 1), (2, 3), (0, 4, 3), (2, 4, 1)]),
        (reliability.series_parallel, [(0, 1), (2, 4), (3, 4)]),
        (reliability.series, [(0, 1, 2, 3, 4)]),
    ],
)
@given(stages=st.lists(st.floats(0, 1), min_size=5, max_size=5))
def test_reliability_is_the_chance_that_a_path_works(structure, paths, stages):
    stages = np.array(stages)
    chance = sum(
        np.where(working, stages, 1 - stages).prod()
        for working in itertools.product([False, True], repeat=5)
        if any(all(working[stage] for stage in path) for path in paths)
    )
    assert structure(stages) == pytest.approx(chance, abs=1e-12)


def tick_by_tick(times, buffers):
    """An independent flow line for whole-number service times: move the jobs, then advance the clock."""
    n_stations, n_jobs = times.shape
    queues = [list(range(n_jobs))] + [[] for _ in buffers]  # the first job of a queue is in service
    remaining, left = times.copy(), []
    for clock in itertools.count():
        for station in reversed(range(n_stations)):
            if queues[station] and remaining[station, queues[station][0]] <= 0:
                if station == n_stations - 1:
                    queues[station].pop(0)
                    left.append(clock)
                elif len(queues[station + 1]) <= buffers[station]:
                    queues[station + 1].append(queues[station].pop(0))
        if len(left) == n_jobs:
            break
        for station, queue in enumerate(queues):
            remaining[station, queue[:1]] -= 1
    return left


@given(st.lists(st.integers(0, 3), max_size=4), st.integers(0, 1000))
def test_flow_line_agrees_with_a_clocked_simulation(buffers, seed):
    times = np.random.default_rng(seed).integers(1, 7, (len(buffers) + 1, 15)).astype(float)
    assert flow_line.departures(times, buffers) == tick_by_tick(times, buffers)


def test_two_exponential_stations_have_the_throughput_of_their_markov_chain():
    times = np.random.default_rng(0).exponential(size=(2, 100_000))
    assert 100_000 / flow_line.departures(times, [2])[-1] == pytest.approx((2 + 2) / (2 + 3), rel=0.01)


def test_steady_line_runs_at_its_slowest_rate():
    value, G = flow_line.FlowLine(np.ones((3, 2050)), allowance=20)(np.array([2.0, 3, 9, 4, 8]))
    assert [value, *G] == pytest.approx([-4, -15, 1])


@given(st.lists(st.integers(1, 20), min_size=5, max_size=5), st.floats(1, 2.5))
def test_water_allocation_agrees_with_slsqp(counts, plenty):
    counts = np.array(counts, float)
    water = plenty * (counts @ [unit.least_flow for unit in hydropower.UNIT_TYPES])
    plant = hydropower.Plant(hydropower.UNIT_TYPES, head=80, water=water)
    result = minimize(
        lambda flows: -counts @ plant.unit_power(flows),
        plant.least,
        method="SLSQP",
        bounds=np.column_stack([plant.least, plant.most]),
        constraints=LinearConstraint(counts, ub=water),
        tol=1e-10,
    )
    assert plant.power(counts) == pytest.approx(-result.fun, rel=1e-6)


@given(st.sampled_from(["D20b", "D21b"]), st.lists(st.integers(1, 15), min_size=5, max_size=5))
def test_power_is_missing_exactly_where_water_is_short(name, counts):
    value, G = get_problem(name)(counts)
    assert np.isnan(value) == (G.max() > 0)


@pytest.mark.parametrize(("goal", "limit"), [(20, 55000), (40, 41250), (60, 27500)])
def test_watershed_runs_from_the_base_load_to_below_each_goal(goal, limit):
    problem = get_problem(f"watershed{goal}")
    cost, G = problem([11] * 20)
    assert [cost, *G] == pytest.approx([0, 68753 - limit])
    assert problem([1] * 20)[1][0] < 0


def test_watershed_cost_of_one_field_from_its_cash_flows():
    discounted = np.sum(1.08 ** -np.arange(1.0, 11))
    # At a net present value of zero the agency bears all the landowner's costs, less what is saved.
    per_hectare = 600 + discounted * (25 + 1350 * 1.1 * (1 - 9 * 0.025) - 750)
    assert get_problem("watershed20")([10] + [11] * 19)[0] == pytest.approx(21 * per_hectare)
    assert watershed.cost_per_hectare().min() > 0


@given(st.lists(st.integers(2, 11), min_size=20, max_size=20), st.integers(0, 19))
def test_retiring_more_land_costs_more_and_pollutes_less(x, index):
    problem = get_problem("watershed40")
    cost, G = problem(x)
    x[index] -= 1
    assert problem(x)[0] > cost
    assert problem(x)[1] < G

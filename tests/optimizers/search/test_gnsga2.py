import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mirab.optimizers.search import Problem, gnsga2
from mirab.optimizers.search.ranking import new_ranks, select
from mirab.optimizers.search.rng import new_stream, normal, randrange, uniform


def zdt1(genes, objectives, _violations):
    """Zitzler, Deb and Thiele's first problem, whose front is f2 = 1 - √f1."""
    first, spread = genes[:, 0], 1 + 9 * genes[:, 1:].mean(axis=1)
    objectives[:, 0], objectives[:, 1] = first, spread * (1 - np.sqrt(first / spread))


ZDT1 = Problem(np.zeros(10), np.ones(10), zdt1)


def survivors(objectives, violations, keep):
    """The rows that are kept, best first."""
    names = np.arange(len(objectives), dtype=float)[:, None].copy()
    ranks = new_ranks(len(names))
    select(names, np.array(objectives, float), np.array(violations, float), keep, ranks)
    return names[ranks.order[:keep], 0].astype(int).tolist()


def fronts_by_peeling(points):
    front, left = np.zeros(len(points), int), np.arange(len(points))
    while len(left):
        rest = points[left]
        left = left[[((rest <= p).all(1) & (rest < p).any(1)).any() for p in rest]]
        front[left] += 1
    return front


def test_the_known_front_of_zdt1_is_found_and_covered():
    first, second = gnsga2(ZDT1, population=100, generations=300).front().objectives.T
    assert second == pytest.approx(1 - np.sqrt(first), abs=0.02)
    assert np.diff([0, *first, 1]).max() < 0.06


def test_a_seed_decides_the_result():
    one, again, other = (gnsga2(ZDT1, population=21, generations=9, seed=s) for s in (-1, -1, 2))
    assert (one.genes == again.genes).all()
    assert (one.genes != other.genes).any()


def test_a_knapsack_of_whole_genes_matches_exhaustive_search():
    weight, worth = np.array([3.0, 5, 7, 11]), np.array([4.0, 7, 9, 15])

    def evaluate(genes, objectives, violations):
        objectives[:, 0], objectives[:, 1] = genes @ weight, -genes @ worth
        violations[:, 0] = np.maximum(genes @ weight - 30, 0)

    problem = Problem(np.zeros(4), np.full(4, 3.0), evaluate, 1, whole=np.ones(4, bool))
    every = np.array(list(np.ndindex(4, 4, 4, 4)))
    points = np.column_stack([every @ weight, -every @ worth])[every @ weight <= 30]
    best = np.unique(points[fronts_by_peeling(points) == 0], axis=0)
    assert gnsga2(problem, population=60, generations=100).front().objectives == pytest.approx(best)


def test_a_search_that_starts_infeasible_walks_into_a_tiny_feasible_region():
    def evaluate(genes, objectives, violations):
        objectives[:] = genes[:, :2]
        violations[:] = np.maximum(abs(genes - 0.7) - 0.01, 0)

    problem = Problem(np.zeros(3), np.ones(3), evaluate, constraints=3)
    assert not len(gnsga2(problem, population=40, generations=0).front())
    front = gnsga2(problem, population=40, generations=150).front()
    assert front.objectives[0] == pytest.approx([0.69, 0.69], abs=0.005)


def test_starts_and_the_problems_own_moves_are_used():
    def to_the_front(children, _stream):
        children[:, 1:] = 0

    problem = Problem(ZDT1.low, ZDT1.high, zdt1, mutate=to_the_front)
    front = gnsga2(problem, population=10, generations=1, starts=np.zeros((1, 10))).front()
    assert front.objectives[0].tolist() == [0, 1]
    assert (front.genes[:, 1:] == 0).all(axis=1).sum() > 5


def test_the_infeasible_are_ranked_on_the_vector_of_violations_and_not_its_sum():
    # Row 1 has the greatest sum, but nothing dominates it; row 2 is dominated by row 0.
    violations = [[1, 1], [0, 100], [2, 2], [0, 0]]
    order = survivors([[0, 0], [0, 0], [0, 0], [9, 9]], violations, keep=3)
    assert order[0] == 3
    assert set(order[1:]) == {0, 1}


def test_of_one_front_the_most_crowded_is_dropped():
    front = [[0, 10], [4.9, 5.1], [5, 5], [5.1, 4.9], [10, 0]]
    assert set(survivors(front, np.zeros((5, 0)), keep=4)) == {0, 1, 3, 4}


@given(arrays(float, (30, 4), elements=st.integers(1, 40), fill=st.nothing()), st.integers(1, 30))
def test_survivors_stand_in_the_order_of_their_fronts(table, keep):
    objectives = np.unique(table[:, :2], axis=0)[::-1]
    violations = table[: len(objectives), 2:] * (table[: len(objectives), 2:3] % 2)
    broken = violations.any(axis=1)
    standing = np.zeros(len(objectives))
    standing[~broken] = fronts_by_peeling(objectives[~broken])
    standing[broken] = 100 + fronts_by_peeling(violations[broken])
    kept = survivors(objectives, violations, min(keep, len(objectives)))
    assert len(set(kept)) == len(kept)
    assert standing[kept].tolist() == sorted(standing)[: len(kept)]


def test_random_numbers_have_their_stated_spread():
    stream = new_stream(0)
    draws = np.array(
        [(uniform(stream), randrange(stream, 6), normal(stream)) for _ in range(20_000)]
    )
    assert draws.mean(axis=0) == pytest.approx([0.5, 2.5, 0], abs=0.04)
    assert draws.var(axis=0) == pytest.approx([1 / 12, 35 / 12, 1], rel=0.04)

"""The three baselines of the ASAP paper. Each proposes whole orders, which asap's own checks then judge."""

from dataclasses import replace
from itertools import islice

import numpy as np

from asap.search.context import BudgetSpent
from asap.search.nodes import Node
from asap.search.strategies import take_off

POPULATION, MUTATION = 10, 0.5
MOST_ORDERS = 1500  # a small product runs out of new ones before it runs out of budget


class Solved(Exception):
    pass


class Judge:
    """As in the paper's search, a step that was tried before is not counted again."""

    def __init__(self, context, budget):
        self.context = replace(context, evaluations=0, budget=budget, built={})
        self.root, self.tried = Node(context.scene.everything), {}

    def fitness(self, order):
        """How many steps of an order are feasible."""
        node = self.root
        for done, unit in enumerate(order):
            key = node.parts, node.holds, node.parent and node.world_from_assembly[2].tobytes(), unit
            if key not in self.tried:
                self.tried[key] = take_off(self.context, node, unit)
            if (node := self.tried[key]) is None:
                return done
        if node.parts:
            return 0
        raise Solved


def shuffled(units, rng):
    return [units[k] for k in rng.permutation(len(units))]


def random_permutations(judge, rng):
    while True:
        yield judge.fitness(shuffled(judge.context.units, rng))


def genetic(judge, rng):
    """Tournaments, a crossover that keeps the precedence of both parents, and swaps."""
    population = [
        (judge.fitness(order), order) for order in (shuffled(judge.context.units, rng) for _ in range(POPULATION))
    ]
    while True:
        parents = [max(shuffled(population, rng)[:2], key=lambda each: each[0])[1] for _ in range(2)]
        cut = rng.integers(len(parents[0]))
        child = list(dict.fromkeys(parents[0][:cut] + parents[1]))
        if rng.random() < MUTATION:
            a, b = rng.integers(len(child), size=2)
            child[a], child[b] = child[b], child[a]
        population = sorted([(judge.fitness(child), child), *population], key=lambda each: -each[0])[:POPULATION]
        yield


def gravity_free(judge, rng):
    """Random orders in which every part has a way out. Finding them is not counted."""

    def order():
        left, paths = [*judge.context.units], judge.context.ladder.straight
        while left:
            present = frozenset().union(*left)
            free = (unit for unit in shuffled(left, rng) if paths.why_blocked(unit, present - unit) is None)
            left.remove(unit := next(free, left[0]))
            yield unit

    while True:
        yield judge.fitness(order())


BASELINES = {"random permutations": random_permutations, "genetic": genetic, "gravity-free": gravity_free}


def run_baseline(name, context, seed, budget):
    """Whether it finds a plan, and its evaluations."""
    judge = Judge(context, budget)
    try:
        for _ in islice(BASELINES[name](judge, np.random.default_rng(seed)), MOST_ORDERS):
            pass
    except Solved:
        return True, judge.context.evaluations
    except BudgetSpent:
        pass
    return False, judge.context.evaluations

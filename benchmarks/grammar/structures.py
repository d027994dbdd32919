"""The kinds of structure. Each picks its columns and returns a function that draws a new surface over them."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from benchmarks.grammar.covariates import Covariates, log_uniform, standardised
from oddshift.estimation.columns import Floats

Surfaces = Callable[[], Floats]


def _signed(random: np.random.Generator, count: int) -> Floats:
    return random.choice([-1, 1], count) * random.uniform(0.5, 1.5, count)


def _bent(x: Floats, random: np.random.Generator) -> Floats:
    shift = random.uniform(-0.7, 0.7)
    shapes = (np.square, np.abs, lambda v: np.tanh(2 * v), lambda v: np.sin(2 * v), lambda v: np.exp(-(v**2)))
    return standardised(shapes[random.integers(len(shapes))](x - shift))


def _main_effects(cells: Floats, kept: bool) -> Floats:
    """A table of effects, with or without its row and column means."""
    if kept:
        return cells + cells[:, :1] + cells[:1]
    return cells - cells.mean(axis=0) - cells.mean(axis=1, keepdims=True) + cells.mean()


def smooth(table: Covariates) -> Surfaces:
    random, x = table.random, table.amounts(table.random.integers(2, 5))

    def surface() -> Floats:
        ripples = np.cos(random.normal(0, 1.4 / np.sqrt(len(x)), (6, len(x))) @ x + random.uniform(0, 7, (6, 1)))
        return standardised(_signed(random, 6) @ ripples) + 0.5 * _bent(x[0], random)

    return surface


def steps(table: Covariates) -> Surfaces:
    random, x = table.random, table.amounts(table.random.integers(1, 5))
    cuts = random.uniform(-1.3, 1.3, (len(x), random.integers(1, 5)))
    return lambda: sum(_signed(random, len(at)) @ (column > at[:, None]) for column, at in zip(x, cuts, strict=True))


def rules(table: Covariates) -> Surfaces:
    random, x = table.random, table.numbers(6)
    codes, leaves = table.add_category(random.integers(3, 9)), np.zeros(table.rows, dtype=int)
    count = random.integers(4, 10)
    for leaf in range(1, count):
        inside = leaves == random.choice(leaf, p=np.bincount(leaves, minlength=leaf) / table.rows)
        if random.random() < 0.2:
            leaves[inside & (random.random(codes.max() + 1) < 0.5)[codes]] = leaf
        else:
            column = x[random.integers(len(x))]
            leaves[inside & (column > np.quantile(column[inside], random.uniform(0.3, 0.7)))] = leaf
    return lambda: (random.permutation(count) % 2 * 2 + random.normal(0, 0.4, count))[leaves]


def score(table: Covariates) -> Surfaces:
    random, x = table.random, table.numbers(table.random.integers(3, 9))
    total, cut = standardised(_signed(random, len(x)) @ x), random.uniform(-0.7, 0.7)
    sharpness = random.choice([5, 1000, 1000])
    return lambda: 2 * expit(sharpness * (total - cut)) + random.normal(0, 0.3) * _bent(total, random)


def cycles(table: Covariates) -> Surfaces:
    random, turns = table.random, log_uniform(table.random, 2, 30)
    phase = 2 * np.pi * turns * table.add(random.integers(0, 1461, table.rows) * 1.0) / 1461
    return lambda: sum(
        size * np.sin(multiple * phase + random.uniform(0, 7))
        for multiple, size in ((1, 1), (2, random.uniform(0, 0.6)), (3, random.uniform(0, 0.3)))
    )


def sites(table: Covariates) -> Surfaces:
    levels = int(log_uniform(table.random, 20, min(400, table.studied / 10)))
    codes = table.add_category(levels)
    return lambda: table.random.standard_normal(levels)[codes]


def dense(table: Covariates) -> Surfaces:
    x = table.numbers(int(log_uniform(table.random, 25, min(150, table.studied / 8))))
    return lambda: table.random.standard_normal(len(x)) @ x


def hot_spots(table: Covariates) -> Surfaces:
    random = table.random
    east, north = (table.add(random.random(table.rows)) for _ in range(2))
    centres, radius = random.uniform(0.05, 0.95, (random.integers(3, 11), 2)), random.uniform(0.06, 0.15)
    spots = np.array([np.exp(-((east - e) ** 2 + (north - n) ** 2) / (2 * radius**2)) for e, n in centres])
    return lambda: _signed(random, len(spots)) @ spots


def number_pairs(table: Covariates) -> Surfaces:
    random, x = table.random, table.amounts(2 * table.random.integers(1, 4))
    main = random.choice([0, 0.7])
    shapes = (lambda v: v, np.sign, lambda v: _bent(v, random))

    def side(column: Floats) -> Floats:
        return standardised(shapes[random.integers(len(shapes))](column)) + main

    return lambda: sum(side(one) * side(other) for one, other in zip(x[::2], x[1::2], strict=True))


def category_by_number(table: Covariates) -> Surfaces:
    random = table.random
    levels = int(log_uniform(random, 3, min(60, table.studied / 40)))
    codes, (x,), main = table.add_category(levels), table.amounts(1), random.choice([0, 1])
    if random.random() < 0.3:
        return lambda: (x > random.uniform(-1, 1, levels)[codes]) * 1.0
    return lambda: (standardised(random.standard_normal(levels)) + main)[codes] * (x + 0.5 * main)


def category_pairs(table: Covariates) -> Surfaces:
    random, most = table.random, min(20, np.sqrt(table.studied / 10))
    shape = int(log_uniform(random, 3, most + 1)), int(log_uniform(random, 3, most + 1))
    (one, other), kept = map(table.add_category, shape), random.random() < 0.5
    return lambda: _main_effects(random.standard_normal(shape), kept)[one, other]


def triples(table: Covariates) -> Surfaces:
    random, x, main = table.random, table.numbers(3), table.random.choice([0, 0.5])
    sides = np.array([standardised(np.sign(c)) if random.random() < 0.5 else np.tanh(c) for c in x])
    return lambda: np.prod(sides + main * random.standard_normal((3, 1)), axis=0) + 0.2 * _signed(random, 3) @ sides


def rare_codes(table: Covariates) -> Surfaces:
    """As diagnoses are: most levels are seen once or twice, and each has an effect of its own."""
    levels = int(table.studied * log_uniform(table.random, 0.3, 1))
    codes = table.add_category(levels)
    return lambda: table.random.standard_normal(levels)[codes]


def clumps(table: Covariates) -> Surfaces:
    """Dozens of numbers in which people fall into groups, as an embedding's do. The groups may span few directions."""
    random = table.random
    columns, count = int(log_uniform(random, 16, 64)), int(log_uniform(random, 8, min(80, table.studied / 25)))
    directions = random.choice([4, 10, columns])
    centres = random.standard_normal((count, directions)) @ random.standard_normal((directions, columns))
    centres /= np.sqrt(directions)
    group = random.choice(count, table.rows, p=random.dirichlet(np.full(count, 3)))
    points = centres[group].T + random.uniform(0.3, 0.9) * random.standard_normal((columns, table.rows))
    for column in points:
        table.add(column)
    # The group that a row came from would be a hidden confounder wherever groups overlap.
    nearest = (centres @ points - (centres**2).sum(axis=1)[:, None] / 2).argmax(axis=0)
    return lambda: random.standard_normal(count)[nearest]


def ratio(table: Covariates) -> Surfaces:
    random = table.random
    height = table.add(random.normal(1.7, 0.1, table.rows))
    weight = table.add(height**2 * random.lognormal(3.2, 0.18, table.rows))
    index = standardised(weight / height**2)
    return lambda: _signed(random, 2) @ (index > np.array([[-0.3], [0.9]])) + 0.3 * _bent(index, random)


def checklist(table: Covariates) -> Surfaces:
    random, x = table.random, table.numbers(table.random.integers(4, 8))
    met = (x > random.uniform(0, 0.8, (len(x), 1))).sum(axis=0)
    return lambda: 2.0 * (met >= 2) + random.normal(0, 0.3) * met


def worst_of(table: Covariates) -> Surfaces:
    random, x = table.random, table.amounts(table.random.integers(3, 6))
    worst = standardised(x.max(axis=0))
    return lambda: worst + random.normal(0, 0.5) * _bent(worst, random)


def territories(table: Covariates) -> Surfaces:
    random, x = table.random, table.amounts(3)
    centres = random.normal(0, 0.8, (random.integers(4, 9), 3))
    nearest = (centres @ x - (centres**2).sum(axis=1)[:, None] / 2).argmax(axis=0)
    return lambda: random.standard_normal(len(centres))[nearest]


def elapsed(table: Covariates) -> Surfaces:
    random = table.random
    start = table.add(random.integers(0, 1000, table.rows) * 1.0)
    waited = standardised(table.add(start + np.round(random.gamma(3, 20, table.rows))) - start).clip(None, 3)
    return lambda: _bent(waited, random) + (waited > 0.3)


def blanks(table: Covariates) -> Surfaces:
    random = table.random
    values, (x,) = random.standard_normal((3, table.rows)), table.amounts(1)
    blank = random.random((3, table.rows)) < 0.35
    for column in np.where(blank, np.nan, values):
        table.add(column)
    parts = np.array([blank[0] * x, blank[0] ^ blank[1], ~blank[2] * (values[2] > 0.5) * 2, blank.all(axis=0)])
    return lambda: _signed(random, len(parts)) @ parts


def shell(table: Covariates) -> Surfaces:
    random, x = table.random, table.amounts(table.random.integers(3, 6))
    distance = standardised(np.sqrt(((x - random.normal(0, 0.4, (len(x), 1))) ** 2).sum(axis=0)))
    return lambda: 2 * expit(6 * distance) + random.normal(0, 0.4) * _bent(distance, random)


def segment_scores(table: Covariates) -> Surfaces:
    """Each kind of customer has a score and a cut-off of its own."""
    codes, x = table.add_category(4), table.amounts(3)
    is_over = (table.random.standard_normal((4, 3))[codes].T * x).sum(axis=0) > 0
    return lambda: is_over * table.random.uniform(0.5, 1.5, 4)[codes]


def many_boxes(table: Covariates) -> Surfaces:
    """More rules than the search has room for."""
    random, x = table.random, table.numbers(10)

    def box() -> Floats:
        sides = x[random.integers(len(x), size=random.integers(2, 5))]
        return (sides * random.choice([-1, 1], (len(sides), 1)) > random.normal(-0.3, 0.5, (len(sides), 1))).all(axis=0)

    boxes = [box() for _ in range(120)]
    return lambda: sum(random.standard_normal() * inside for inside in boxes)


Structure = Callable[[Covariates], Surfaces]
_ADDITIVE = (steps, cycles, sites, dense, rare_codes)
_JOINT = (smooth, rules, score, hot_spots, ratio, checklist, worst_of, clumps)
_INTERACTIONS = (number_pairs, category_by_number, category_pairs, triples)
KINDS: dict[str, Structure] = {kind.__name__: kind for kind in (*_ADDITIVE, *_JOINT, *_INTERACTIONS)}
# Never drawn while tuning, so that they show how `auto` fares on a kind that it was not made for.
RESERVED_KINDS: dict[str, Structure] = {kind.__name__: kind for kind in (territories, elapsed, blanks, shell)}
# For the ablation alone: each needs a part of `auto` that the other kinds, at their sizes, do not.
SPECIAL_KINDS: dict[str, Structure] = {kind.__name__: kind for kind in (segment_scores, many_boxes)}

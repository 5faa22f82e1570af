"""Lists, tuples, dictionaries and iteration."""

import collections
import copy
import functools
import itertools
import math
import operator
import statistics

from language import at

XS = [0.7, -1.3, 2.1, 0.4]
COEFFICIENTS = [2.0, -1.0, 0.5]
Point = collections.namedtuple("Point", "x y", defaults=[1.5])


@at(XS)
def list_methods(xs):
    xs.append(xs[0] * xs[1])
    xs.insert(1, 4.0)
    xs.extend(x * x for x in xs[:2])
    xs.reverse()
    popped = xs.pop() * xs.pop(1)
    xs.remove(4.0)
    xs.sort(key=abs, reverse=True)
    other = xs.copy()
    xs.clear()
    return other, popped, other.index(other[2]), len(xs)


@at(XS)
def slices_are_stored_and_deleted(xs):
    xs[1:3] = [xs[0] ** 2]
    xs[::2] = 1.0, xs[1] * xs[2]
    del xs[0]
    xs *= 2
    xs += (xs[0] * xs[1],)
    return xs[::-1]


@at(0.7)
def repeated_rows_are_one_row(x):
    shared, apart = [[1.0, 2.0]] * 2, [[1.0, 2.0] for _ in range(2)]
    shared[0][1] *= x
    apart[0][1] *= x
    return shared, apart


@at(0.7)
def tuple_holds_a_list(x):
    items = [1.0]
    box = (items, 2.0)
    items[0] = x * x
    box[0].append(x)
    return box


@at(0.7)
def copy_of_a_global_is_written_to(x):
    mine = list(COEFFICIENTS)
    mine[1] = x
    return sum(c * x**k for k, c in enumerate(mine)) + COEFFICIENTS[1]


@at(0.7, 1.2)
def dictionary_methods(x, y):
    table = dict(a=x, b=1.0)
    table.update({"c": x * y}, d=y)
    table.setdefault("a", 0.0)
    table.setdefault("e", x - y)
    table |= {"b": y * y}
    gone = table.pop("d") * table.popitem()[1] * table.get("z", x)
    del table["a"]
    merged = {"first": gone} | table
    return [value for value in merged.values()], [len(k) * v for k, v in sorted(merged.items())]


@at({"mass": 2.0, "speed": [1.0, -3.0], "name": "ball"})
def dictionary_in_and_out(body):
    energy = 0.5 * body["mass"] * sum(v**2 for v in body["speed"])
    return {"energy": energy, "momentum": [body["mass"] * v for v in body["speed"]]}


@at(XS)
def dictionary_with_integer_keys(xs):
    squares = {n: x * x for n, x in enumerate(xs)}
    paired = dict(zip("abcd", xs))
    return [squares[n] * paired[key] for n, key in zip(squares, paired)]


@at(XS)
def default_dictionary(xs):
    sums = collections.defaultdict(float)
    groups = collections.defaultdict(list)
    for n, x in enumerate(xs):
        sums[n % 2] += x * x
        groups[x > 0].append(x)
    counts = collections.Counter()
    counts["all"] += sums[0]
    return counts["all"] * sums[1], groups[True]


@at(XS)
def sliding_window(xs):
    window = collections.deque(maxlen=2)
    total = 0.0
    for x in xs:
        window.append(x)
        total += math.prod(window)
    window.rotate(1)
    window.appendleft(total)
    return list(window), window.popleft()


@at(XS)
def choosing_with_keys(xs):
    pairs = [(x * x, x) for x in xs]
    by_item = max(pairs, key=operator.itemgetter(1))
    return max(xs, key=abs), min(xs, key=lambda x: (x - 1) ** 2), by_item, sorted(pairs)[0]


@at(XS)
def extremes_of_iterables(xs):
    return max(x * x for x in xs), min(map(abs, xs)), max([], default=xs[0]), max(*xs, 0.0)


@at([[1.0, 2.0, 3.0], [0.5, -1.0, 4.0]])
def matrix_as_lists(rows):
    columns = list(zip(*rows))
    return [[sum(a * b for a, b in zip(row, other)) for other in columns[:2]] for row in columns]


@at(XS)
def nested_comprehensions(xs):
    x = 2.0
    products = [x * y for x in xs if x > 0 for y in xs if y < x]
    return products, x * xs[0], tuple(reversed(xs)), any(x > 1 for x in xs)


@at(XS)
def iterator_is_shared(xs):
    rest = iter(xs)
    first = next(rest)
    total = 0.0
    for x in rest:
        total += first * x * next(rest, 2.0)
    return total


@at(XS)
def iterator_is_paired_with_itself(xs):
    rest = iter(xs)
    return [a * a * b for a, b in zip(rest, rest)]


@at(XS)
def list_grows_while_it_is_walked(xs):
    for x in xs:
        if len(xs) < 6:
            xs.append(x * x)
    return xs


@at(XS)
def generator_expression_runs_late(xs):
    scale = xs[0]
    terms = (scale * x for x in xs)
    scale = xs[1] ** 2
    return list(terms)


@at(XS)
def itertools_functions(xs):
    running = list(itertools.accumulate(xs, operator.mul))
    steps = [b - a * a for a, b in itertools.pairwise(xs)]
    joined = list(itertools.islice(itertools.chain(xs, itertools.repeat(xs[0])), 2, 6))
    pairs = sum(a * b for a, b in itertools.combinations(xs, 2))
    grid = sum(itertools.starmap(operator.truediv, itertools.product(xs[:2], xs[2:])))
    ramp = list(itertools.takewhile(lambda t: t < 2, itertools.count(xs[0], xs[3])))
    return running, steps, joined, pairs, grid, ramp


@at(XS)
def statistics_of_a_list(xs):
    return statistics.fmean(xs)


@at(0.7)
def named_tuples(x):
    p = Point(x, y=x * x)
    q = p._replace(y=3.0)
    a, b = Point(2 * x)
    return p.x * q.y + p[1] * a * b, q, p._asdict()["y"]


@at(Point(0.7, -1.2))
def named_tuple_as_input(p):
    return Point(p.x * p.y, math.hypot(*p))


@at(XS)
def copies(xs):
    nested = [xs, {"again": xs}]
    deep, shallow = copy.deepcopy(nested), copy.copy(nested)
    deep[0][0] *= xs[1]
    shallow[0][1] *= xs[2]
    return deep[1]["again"], xs


@at(XS)
def item_is_read_before_the_right_side_changes_it(xs):
    xs[-1] *= xs.pop(0) + (xs.append(5.0) or 1.0)
    return xs


@at(XS)
def constant_set_and_membership(xs):
    seen = {0, 2}
    seen.add(3)
    return [x * x for n, x in enumerate(xs) if n in seen and x not in (1.0, 2.0)]


@at(XS)
def sum_with_a_start(xs):
    return sum(xs, xs[0] ** 2), sum(([x, x * x] for x in xs), []), sum([1.0, 2.0], xs[1])


@at(XS)
def running_product_by_extension(xs):
    products, sums = [xs[0]], [1.0]
    products.extend(products[-1] * x for x in xs)
    sums += (sums[-1] + x * x for x in xs)
    return products, sums


@at([[0.7], [-1.3, 2.1]])
def lists_joined_by_reduction(rows):
    return functools.reduce(operator.add, rows)

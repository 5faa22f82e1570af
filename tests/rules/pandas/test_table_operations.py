"""Programs on pandas' tables, against differences."""

import copy
import dataclasses
import functools
import math

import numpy as np
import pandas as pd
import pytest
from modes import assert_refused, assert_right, each
from scipy import integrate, interpolate, special, stats

import tangentgen
from tangentgen import TangentWarning, derivative
from tangentgen.rules.pandas.stores import copies_on_write

DATA = pd.DataFrame(
    {
        "t": [0.0, 1.0, 2.0, 3.5, 4.0, 6.0],
        "y": [2.0, np.nan, 0.5, 0.7, -0.3, 0.1],
        "lot": list("aabbba"),
        "n": [3, 1, 2, 2, 5, 4],
    },
    index=[10, 11, 12, 13, 14, 15],
)
OTHER = pd.Series([1.0, 2.0, 3.0, 4.0], index=[13, 11, 99, 10])
DATES = pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-05", "2020-02-01"])
DATED = pd.DataFrame({"date": DATES, "v": [1.0, 2.0, np.nan, 4.0]})
RUNS = {"first": DATA, "second": DATA.iloc[::-1]}
NULLABLE = DATA.convert_dtypes()
W = np.array([1.0, -2.0, 3.0, 0.5, 1.5, 2.5])

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")


def residuals(k):
    r = np.exp(-k * DATA["t"]) - DATA["y"]
    return (r**2).sum() + np.sum((k * DATA.t.values) ** 2) + (k * NULLABLE.y - k**2).mean()


def alignment(k):
    backwards = (k * DATA.y).iloc[::-1]
    product = (k * DATA.t) * OTHER**k + backwards
    filled = backwards.add(OTHER * k * k, fill_value=0).rsub(1)
    return product.sum() + np.maximum(k * DATA.t, OTHER * k * k).mean() + (filled**2).sum()


def new_column(k):
    df = DATA.copy()
    df["m"] = (k * df["t"]) ** 2 - df.y
    return df.groupby("lot")["m"].mean() @ np.array([1.0, 3.0])


def windows(k):
    s = np.sin(k * DATA.t) + DATA.y
    means = s.rolling(2, min_periods=1).mean() * s.ewm(alpha=0.3).mean() * s.expanding().mean()
    by_lot = s.groupby(DATA.lot).rolling(2).mean()
    keyed = pd.DataFrame({"t": DATA.t, "s": s}).rolling(2, on="t").mean().prod(axis=1)
    return means.sum() + s.rolling(3, center=True).sum().sum() + by_lot.sum() + keyed.sum()


def neighbours(k):
    s = np.sin(k * DATA.t) * DATA.y
    steps = s.diff() * s.shift(-1) + s.cumsum()
    return steps.sum() + s.iloc[2:].pct_change().sum() + (s + 1).cumprod().iloc[3]


def applied(k):
    a = DATA["t"].apply(lambda t: math.exp(-k * t))
    b = DATA.apply(lambda row: row["t"] * k**2 if row["lot"] == "a" else k * row.n, axis=1)
    return (a * b).sum() + a.apply(pow, args=(k,)).sum() + a.map(np.sin).sum()


def applied_to_groups(k):
    df = DATA.assign(m=np.cos(k * DATA.t))
    z = df.groupby("lot")["m"].transform(lambda x: x - x.mean() ** 2)
    u = df.groupby("lot")[["m", "t"]].apply(lambda g: (g.m * g.t).sum())
    return (z * W).sum() + u["a"] * u["b"]


def statistics(k):
    s = np.sin(k * DATA.t) + DATA.y
    spread = s.std() + s.var(ddof=0) + np.std(s) + s.corr(DATA.t) + s.cov(OTHER)
    return spread + s.max() - np.min(s) + s.median() + s.prod() + s.abs().mean()


def statistics_of_groups(k):
    df = DATA.copy()
    df["m"] = np.sin(k * df.t) + df.y
    groups = df.groupby("lot")
    moving = df.m.rolling(3, min_periods=2).std().sum()
    return groups["m"].std().sum() + groups[["m", "t"]].max().sum().sum() + moving


def aggregates(k):
    df = DATA.assign(m=lambda d: np.sin(k * d.t), q=lambda d: d.m * d.y)
    a = df.groupby("n", as_index=False).agg(total=("q", "sum"), mean=("m", "mean"))
    b = df.groupby(["lot", "n"]).m.sum()
    shares = b / b.groupby(level="lot").sum()
    centred = df.m - df.groupby("lot").q.transform("mean")
    return (a.total * a["mean"] * a.n).sum() + shares.iloc[0] + (centred**2).sum()


def whole_frames(k):
    f = DATA[["t", "y"]] * k
    f = np.exp(-f) - f.mean()
    rows = f.sum(axis=1) + f.max(axis=1) + f.fillna(0) @ np.array([1.0, k])
    return (rows * W).sum() + f.std().sum() + f.div(DATA.n, axis=0).sum().sum()


def selection(k):
    s = np.sin(k * DATA.t)
    picked = s[DATA.y > 0].sum() * s.loc[13] + s.iloc[1:3].sum() + s.at[12] + s[s > 0.1].mean()
    return picked + s.where(s < 0.1, k * k).sum() + s.clip(-0.5, 0.4 * k).sum()


def building(k):
    df = pd.DataFrame({"a": k * W, "b": [k * k] * 6, "c": list("xyzxyz")})
    p = pd.Series({"p": k, "q": np.sin(k)})
    both = pd.concat([df, df.assign(a=df.a**2)])
    return both.a.sum() * p["q"] + both.b.iloc[-1] * p.p + both.sort_values("a").a.iloc[1]


def joining(k):
    rates = pd.DataFrame({"lot": ["b", "a"], "rate": [k, k**2]})
    df = DATA.merge(rates, on="lot").dropna().set_index("t")
    wide = df.reset_index().pivot(index="t", columns="lot", values="rate")
    mapped = DATA["lot"].map({"a": k, "b": k * k})
    return (df.rate * df.y * df.index).sum() + (wide**2).sum().sum() + np.exp(-mapped).sum()


def loops(k):
    df = DATA.assign(size=np.exp(-k * DATA.t))
    total = 0.0
    for row in df.itertuples():
        total += row.size * row.n
    for _, row in df.iterrows():
        total += row["size"] ** 2
    for name, group in df.groupby("lot"):
        total += group["size"].sum() ** 2 * (name == "a")
    return total + sum(a * b for a, b in zip(df["size"], DATA.t))


def in_place(k):
    df = DATA.copy()
    df["m"] = k * k * df.y
    df.dropna(inplace=True)
    df.insert(0, "z", np.exp(k))
    del df["lot"]
    df.columns = ["a", "b", "c", "d", "e"]
    e = df.pop("e")
    str(df.describe())  # it has no rule, and needs none here
    return (e * df.a).sum() + df.pipe(lambda d: d.a.sum()) + copy.deepcopy(e).tolist()[0]


def with_numpy(k):
    s = np.sin(k * DATA.t)
    columns = np.column_stack([s, DATA.t])
    out = np.zeros_like(DATA.t)
    out[1] = k * s.iloc[1]
    out += k * DATA.n
    total = np.dot(s, out) + np.linalg.norm(s) + np.where(DATA.y > 0, s, k).sum() + W @ s
    total += np.trapezoid(s, DATA.t) + (columns.T @ columns)[0, 1] + special.erf(s).sum()
    return total + s.values[2] * float(s.iloc[3]) + math.exp(s.mean())


def with_scipy(k):
    spline = interpolate.CubicSpline(DATA.t, k**2 * DATA.n)
    area = integrate.quad(lambda x, df: (np.cos(k * x * df.t) - df.y).sum(), 0, 0.1, args=(DATA,))
    return stats.norm.logpdf(DATA.t, k * DATA.n, k).sum() + spline(0.3) + area[0]


def dates(k):
    df = DATED.copy()
    df["m"] = k * k * df.v
    days = (df.date - df.date.min()) / pd.Timedelta(days=1)
    s = df.set_index("date").m * np.exp(-k * days.to_numpy())
    sums = s.resample("MS").mean().sum() + s.rolling("3D").sum().sum()
    return sums + (df.date.dt.day * k).sum() + s.interpolate().sum() + s.ffill().sum()


def categories(k):
    lots = pd.Categorical(DATA.lot, categories=["c", "b", "a"])
    df = DATA.assign(lot=lots, m=k * k * DATA.y)
    return (df.groupby("lot", observed=False).m.mean() * [5.0, 1.0, 2.0]).sum()


def tables_in_a_dictionary(k):
    return sum(((k * k * df["t"] - df["y"]) ** 2).sum() for df in RUNS.values())


@dataclasses.dataclass
class Experiment:
    data: pd.DataFrame

    def loss(self, k):
        return ((k * self.data.t - self.data.y) ** 2).mean()


def table_in_an_object(k):
    return Experiment(DATA.assign(t=DATA.t * k)).loss(k)


def rounded(k):
    s = 1.2 * k * DATA.t
    return (k * s.astype(int) + k * np.floor(s) + k * round(s) + s.astype(float) ** 2).sum()


def named_statistics(k):
    df = DATA.assign(m=np.sin(k * DATA.t) + DATA.y)
    groups = df.groupby("lot")["m"]
    scores = (df.m - groups.transform("median")) / groups.transform("std")
    extremes = df.m.cummax().replace(np.inf, 0.0).sum() + df.m.quantile(0.3)
    return (
        (scores * W).sum()
        + groups.agg("max").sum()
        + extremes
        + df[["m", "t"]].dropna().cov().sum().sum()
    )


def growth(k, t, **others):
    return k * np.exp(k * t)


def spread_as_keywords(k):
    p = pd.Series({"k": k, "t": k * k})
    return growth(**p) + growth(*p) + growth(k, **DATA.iloc[1]) + dict(p)["t"]


@functools.cache
def loaded():
    return DATA


def from_a_cache(k):
    return (k * k * loaded().t - loaded().y + tangentgen.constant(0 * k + DATA.y) * k).sum()


def nullable_values(k):
    values = NULLABLE.y.values
    return ((values + k) ** 2).sum() + (k * values[2:]).mean() + k * NULLABLE.n.values.sum()


def several_statistics(k):
    df = DATA.assign(m=np.sin(k * DATA.t) + DATA.y, q=DATA.n**k)
    named = df.groupby("lot").agg(a=("m", "sem"), b=("q", "max"), c=("m", "count"))
    listed = df.groupby("lot")[["m", "q"]].agg(["mean", "std"])
    return (named.a * named.b * named.c).sum() + listed.iloc[1] @ W[:4]


def shapes_of_samples(k):
    s = np.sin(k * DATA.t) + DATA.y
    return np.r_[s.skew(), s.kurt(), s.autocorr(), s.quantile([0.2, k / 2])] @ W[:5]


def pivoted(k):
    df = DATA.assign(m=np.sin(k * DATA.t))
    return df.pivot_table("m", "lot", "n", fill_value=k * k).sum() @ W[:5]


def into_a_dictionary(k):
    values = {"c": 2.0}
    values.update(pd.Series({"a": k, "b": k * k}))
    return values["a"] * values["b"] * values["c"]


def picked_by_value(k):
    df = DATA.assign(m=np.sin(k * DATA.t))
    df.sort_values("m", inplace=True, ignore_index=True)
    return df.m @ W + df.loc[lambda rows: rows.m > 0.1, "m"].sum()


def drawdown(k):
    return np.sin(k * DATA.t).cummax() @ W


def formula_of_constants(k):
    scale = 2.0  # noqa: F841
    return k * DATA.eval("@scale * t").sum()


PROGRAMS = [
    nullable_values,
    several_statistics,
    shapes_of_samples,
    pivoted,
    into_a_dictionary,
    picked_by_value,
    formula_of_constants,
    named_statistics,
    spread_as_keywords,
    residuals,
    alignment,
    new_column,
    windows,
    neighbours,
    applied,
    applied_to_groups,
    statistics,
    statistics_of_groups,
    aggregates,
    whole_frames,
    selection,
    building,
    joining,
    loops,
    in_place,
    with_numpy,
    with_scipy,
    dates,
    categories,
    tables_in_a_dictionary,
    table_in_an_object,
    rounded,
]


@each(PROGRAMS)
def test_many_directions(function, module_from):
    assert_right(function, "vector", module_from)


@each([residuals, alignment, new_column, windows, applied, selection, building])
def test_second_order(function, module_from):
    assert_right(function, "second", module_from)


@each([aggregates, tables_in_a_dictionary, from_a_cache, drawdown])
def test_stored(function, module_from):
    assert_right(function, "stored", module_from)


@each([whole_frames])
def test_derivative_of_a_gradient(function, module_from):
    assert_right(function, "nested", module_from)


# Stores, and what shares memory


def stores(k):
    df = DATA.copy()
    before = df["t"]
    df["m"] = k * df.t
    df.loc[df.lot == "a", "m"] = k**3
    df.loc[12, "y"] = np.sin(k)
    df.iloc[0, 0] = k * k
    df["t"] += k
    return (df.m * df.y + df.t * before).sum()


def augmented(k):
    s = DATA.t * k
    alias = s
    s *= k
    s += OTHER
    return alias.sum()


def row_by_row(k):
    df = DATA.copy()
    for label, row in df.iterrows():
        df.loc[label, "m"] = k * k * row["t"]
    return df.m.sum()


@each([stores, augmented, row_by_row])
@pytest.mark.parametrize("mode", ["vector", "second"])
def test_stores(function, mode, module_from):
    if function is stores and not copies_on_write():
        assert_refused(function, mode, module_from, "shares its memory")
    else:
        assert_right(function, mode, module_from)


def store_under_a_view(k):
    df = DATA.copy()
    view = df["t"].values
    df.loc[10, "t"] = k
    return view.sum()


def store_ahead_of_a_loop(k):
    s = DATA.t * k
    for place, value in zip(range(5), s):
        s.iloc[place + 1] = value + k
    return s.sum()


def store_behind_a_table(k):
    array = k * W
    s = pd.Series(array, copy=False)
    array[0] = k * k
    return s.sum()


def store_in_a_global(k):
    DATA.loc[10, "t"] = k
    return DATA.t.sum()


REFUSED = {
    "shares its memory": store_under_a_view,
    "writes into a table": store_ahead_of_a_loop,
    "copy=True": store_behind_a_table,
    "outside the function": store_in_a_global,
    "no rule for .describe": lambda k: (k * DATA.t).describe()["std"],
    "formula is text": lambda k: DATA.eval("@k * t").sum(),
    "formula as code": lambda k: pd.eval("2 * k"),
    "keys of groups": lambda k: DATA.assign(m=k * DATA.n).groupby("m").size().index[0],
    "for a label": lambda k: DATA.assign(m=k * DATA.t).set_index("m").index[1],
    "a date": lambda k: (k * pd.to_timedelta(DATA.t, unit="D")).dt.total_seconds().sum(),
    "makes text": lambda k: (k * DATA.t).astype(str).astype(float).sum(),
    "not for 'skew'": lambda k: (k * DATA.t).groupby(DATA.lot).agg(["sum", "skew"]).sum(),
    "by its name": lambda k: (k * DATA.t).groupby(DATA.lot).agg(["max", lambda s: k]).sum(),
    "such a table": lambda k: (k * DATA.t).ewm(alpha=0.5).std().sum(),
    "such options": lambda k: (1 + (k - 1.3) * DATA.t).groupby(DATA.lot).cumprod().sum(),
    "one column": lambda k: ((k - 1.3) * DATA.t).groupby(DATA.lot).rolling(2).min().sum(),
    "attribute .dt": lambda k: DATA.assign(dt=k * DATA.t).dt.sum(),
    "to_numpy": lambda k: (k * DATA.y.convert_dtypes().values).sum(),
    "labels that repeat": lambda k: (k * DATA.set_index("n").t + OTHER).sum(),
    "np.asarray": lambda k: (k * DATA.t * np.ma.array(W, mask=W > 2)).sum(),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(message, module_from):
    assert_refused(REFUSED[message], "plain", module_from, message)


# Singular points


def test_a_tangent_that_is_not_finite_is_not_skipped():
    def sums(k):
        return np.sqrt(DATA.t + k).rolling(2).sum()

    with pytest.warns(TangentWarning), np.errstate(all="ignore"):
        slopes = derivative(sums)(0.0)
    assert np.isnan(slopes[11]) and slopes[12] == pytest.approx(0.5 + 0.5 / math.sqrt(2))


def test_a_tie_is_reported():
    def patched(k):
        u = k * DATA.t - 1
        return np.where(u == 0, 1.0, np.expm1(u) / u).sum()

    with pytest.warns(TangentWarning, match="exactly equal"), np.errstate(all="ignore"):
        derivative(patched)(1.0)


def test_the_function_is_called_once_for_each_entry():
    seen = []

    def noted(k):
        return DATA.t.apply(lambda t: seen.append(1) or k * t).sum()

    assert tangentgen.jvp(noted, (2.0,), (1.0,)) == (33.0, 16.5) and len(seen) == 6

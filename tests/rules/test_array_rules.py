"""Every rule through the transformer, on each of its samples, against differences."""

import contextlib
import functools
import inspect

import numpy as np
import pytest
import scipy.linalg
from differences import flat
from rule_calls import (
    Call,
    fresh,
    is_number,
    label,
    leaves,
    needs_sample,
    signature_of,
    slope_of,
    tree_map,
)
from rule_checks import admits, assert_close, assert_mirrors, differences, noise, shares
from rule_samples import SAMPLES

import tangentgen
from tangentgen.api.general import general_module
from tangentgen.api.tangent import prepare_jvp
from tangentgen.backends.python.load import load
from tangentgen.options import Options
from tangentgen.rules import load_tables
from tangentgen.rules.record import Batch, Result, Style
from tangentgen.rules.registry import RULES

load_tables(everything=True)
# SciPy's logm judges single precision by the tolerance for double.
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:logm result may be")

# test_array_rule_idioms.py has these.
BY_SYNTAX = np.ndarray.flat, type(np.r_).__getitem__
FORMULAS = [
    rule
    for rule in RULES.values()
    if rule.style in (Style.ELEMENTWISE, Style.FORMULA, Style.LINEAR)
    and rule.function not in BY_SYNTAX
    and needs_sample(rule)
]
# The samples are plain data, which never reach the rule that a registered type has for a function.
SAMPLED = [
    rule
    for rule in RULES.values()
    if rule.function in SAMPLES and rule.style is not Style.CONSTANT and not rule.of_type
]


def rules(condition=lambda rule: True):
    return pytest.mark.parametrize("rule", list(filter(condition, SAMPLED)), ids=label)


@functools.cache
def samples_of(rule):
    """Before version 1.17, SciPy's linear algebra lacks some options and batches of matrices."""
    samples = SAMPLES[rule.function]
    is_older = np.lib.NumpyVersion(scipy.__version__) < "1.17.0"
    if is_older and label(rule).startswith("scipy.linalg"):
        samples = [sample for sample in samples if runs(rule.function, sample)]
    assert samples, "this version of the library takes none of the samples"
    return samples


def runs(function, sample):
    try:
        function(*fresh(sample.args), **sample.kwargs)
    except (TypeError, ValueError):
        return False
    return True


def calls(rule, kind="double", passed=False, few=False):
    """Each sample in the given form, with each argument active alone and then all together.

    `few` keeps only the first sample, with all its arguments active.
    """
    random = np.random.default_rng(1)

    def convert(leaf):
        if not (isinstance(leaf, np.ndarray) and is_number(leaf)):
            return leaf
        if kind == "complex":
            return np.asarray(leaf + 0.2j * noise(leaf, random))
        if kind == "single":
            return leaf.astype(np.complex64 if np.iscomplexobj(leaf) else np.float32)
        return leaf.copy(order="F" if kind == "fortran" else "K")

    samples = [s for s in samples_of(rule) if kind != "complex" or s.complex_too]
    for sample in samples[:1] if few else samples:
        call = Call(rule.function, sample.args, sample.kwargs, passed)
        moving = call.moving
        for n in moving:
            call.values[n] = tree_map(convert, call.values[n])
        alone = [[n] for n in moving] if len(moving) > 1 and not few else []
        assert moving, "the sample has no argument with a derivative"
        for active in [*alone, moving]:
            seeds = [noise(v, random) if n in active else None for n, v in enumerate(call.values)]
            yield call, seeds


@contextlib.contextmanager
def naming(call, seeds):
    try:
        yield
    except Exception as error:
        shapes = [getattr(value, "shape", value) for value in call.values]
        active = [name for name, seed in zip(call.names, seeds) if seed is not None]
        error.add_note(f"in {call.expression()} with {shapes}, by {active}")
        raise


def steady(call, f, vectors_of=None):
    """The default driver of SciPy's eigh lets rounding decide the sign of each vector."""
    if call.function is not scipy.linalg.eigh or isinstance(call.f(*call.values), np.ndarray):
        return f
    unmoved = call.f(*call.values)[1]

    def aligned(*values):
        vectors = (vectors_of(*values) if vectors_of else call.f(*values[: len(call.values)]))[1]
        result = list(f(*values))
        result[1] = result[1] * np.sign(np.sum(unmoved.conj() * vectors, -2, keepdims=True).real)
        return result

    return aligned


def assert_same_value(call, found, expected):
    """To the last bit, unless SciPy chooses its method by a random estimate of a norm."""
    if call.function.__name__.endswith(("logm", "fractional_matrix_power")):
        for got, wanted in zip(leaves(found), leaves(expected), strict=True):
            assert_close(got, wanted, 1000 * np.finfo(np.result_type(wanted)).eps)
    else:
        np.testing.assert_equal(leaves(found), leaves(expected))


def check(call, f, values, seeds, tolerance=1e-7):
    out, dout = tangentgen.jvp(f, fresh(values), seeds)
    assert_same_value(call, out, f(*fresh(values)))
    assert_mirrors(out, dout)
    expected = differences(steady(call, f), values, seeds)
    # An argument that is returned may hold NaN, whose differences say nothing.
    parts = zip(leaves(out), leaves(dout), expected)
    assert_close(dout, [np.where(np.isnan(x), dx, wanted) for x, dx, wanted in parts], tolerance)


@pytest.mark.parametrize("rule", FORMULAS, ids=label)
def test_has_a_sample(rule):
    assert SAMPLES.get(rule.function), "add a call of it to rule_samples or scalar_samples"


@rules()
def test_against_differences(rule):
    kinds = ["double", "single", "complex", *["fortran"] * (rule.style is not Style.ELEMENTWISE)]
    for kind, (call, seeds) in [
        (k, each)
        for k in kinds
        for each in calls(rule, k, few=k == "complex" and rule.style is Style.LINEAR)
    ]:
        with naming(call, seeds):
            values, before = fresh(call.values), fresh(seeds)
            prepared = prepare_jvp(call.f, values, seeds, Options())
            out, dout = prepared.run()
            assert_same_value(call, out, call.f(*fresh(call.values)))
            np.testing.assert_equal(seeds, before)
            assert_mirrors(out, dout)
            inferred = prepared.specialisation.program.root.result
            assert admits(inferred, out), f"the analysis expects {set(inferred.atoms)}"
            if not rule.writes:
                check_sharing(rule, values, seeds, out, dout)
            if kind != "single":
                assert_close(dout, differences(steady(call, call.f), call.values, seeds))


def check_sharing(rule, values, seeds, out, dout):
    active = [value for value, seed in zip(values, seeds) if seed is not None]
    assert any(shares(dout, seeds)) <= any(shares(out, active)), "the tangent is part of a seed"
    if rule.result not in (Result.VIEW, Result.MAYBE_VIEW, Result.VIEWS):
        assert rule.style is Style.MODEL or not any(shares(out, values))


@rules()
def test_options_known_only_at_run_time(rule):
    for call, seeds in calls(rule, passed=True, few=True):
        with naming(call, seeds):
            check(call, call.f, call.values, seeds)


def moving_arrays(call):
    return [n for n in call.moving if getattr(call.values[n], "ndim", 0)]


def takes_complex_arrays(rule):
    return not rule.writes and any(moving_arrays(c) for c, _ in calls(rule, "complex", few=True))


@rules(takes_complex_arrays)
def test_real_tangent_of_a_complex_value(rule):
    """Inside a function, a real value plus a complex constant keeps its real tangent."""
    for call, seeds in calls(rule, "complex", few=True):
        arrays = moving_arrays(call)
        shifts = [f"a{n} = a{n} + shift{n}" for n in arrays]
        f = call.define(*shifts, f"return {call.expression()}", extra=[f"shift{n}" for n in arrays])
        values, seeds = list(call.values), list(seeds)
        for n in arrays:
            values.append(1j * values[n].imag)
            values[n], seeds[n] = values[n].real, None if seeds[n] is None else seeds[n].real
        with naming(call, seeds):
            seeds += [None] * len(arrays)
            dout = tangentgen.jvp(f, values, seeds)[1]
            assert_close(dout, differences(steady(call, f, f), values, seeds))


@rules()
def test_vector_mode_matches_single_passes(rule):
    random = np.random.default_rng(3)
    cases = [("double", each) for each in calls(rule)]
    cases += [(k, each) for k in ("complex", "single") for each in calls(rule, k, few=True)]
    for number, (kind, (call, seeds)) in enumerate(cases):
        g = tangentgen.tangent(call.f, vector=True)
        for k in (3,) if number else (1, 3):
            with naming(call, seeds):
                many = [
                    s if s is None else noise(v, random, (k,)) for v, s in zip(call.values, seeds)
                ]
                out, dout = g(*fresh(call.values), *many)
                # The directions of a Python float are doubles, which may widen single precision.
                assert_mirrors(out, dout, (k,), precision=kind != "single")
                for i in range(k):
                    part = functools.partial(tree_map, lambda t: t if t is None else t[..., i])
                    wanted = tangentgen.jvp(call.f, fresh(call.values), part(many))[1]
                    assert_close(part(dout), wanted, 1e-4 if kind == "single" else 1e-11)


def has_axis(rule):
    return rule.style is Style.LINEAR and rule.batch in (Batch.AXIS, Batch.EVERY_AXIS)


@rules(lambda rule: has_axis(rule) and "axis" in rule.parameters.replace("axes", "axis"))
def test_vector_mode_with_any_axis_and_any_rank(rule):
    """A stored module knows neither, so its vector form must find them as it runs."""
    random = np.random.default_rng(6)
    for sample in samples_of(rule):
        call = Call(rule.function, sample.args, sample.kwargs, passed=True)
        seeds = [
            noise(v, random, (2,)) if n in call.moving else None for n, v in enumerate(call.values)
        ]
        with naming(call, seeds):
            stored = stored_tangent(call.f, tuple(call.names[n] for n in call.moving), True)
            dout = stored(*fresh(call.values), *(seeds[n] for n in call.moving))[1]
            last = functools.partial(tree_map, lambda t: t if t is None else t[..., 1])
            assert_close(last(dout), tangentgen.jvp(call.f, call.values, last(seeds))[1], 1e-11)


@rules()
def test_second_derivative(rule):
    random = np.random.default_rng(4)
    for call, seeds in [*calls(rule, few=True), *calls(rule, "complex", few=True)]:
        with naming(call, seeds):
            values = [*call.values, *seeds]
            outer = [
                s if s is None else noise(v, random) for v, s in zip(call.values * 2, seeds * 2)
            ]
            check(call, slope_of(call.f), values, outer, 1e-6)


@rules()
def test_two_axes_of_directions(rule):
    """A Hessian that takes one pass is as it is row by row."""
    for call, seeds in list(calls(rule, few=True))[:1]:
        active = tuple(name for name, seed in zip(call.names, seeds) if seed is not None)
        size = sum(np.size(leaf) for leaf in leaves(seeds) if leaf is not None)
        square = tangentgen.hessian(call.f, active)
        if size <= 30 and all(np.isrealobj(leaf) for leaf in leaves(call.values)):
            with naming(call, seeds):
                by_rows = tangentgen.hessian(call.f, active, chunk=size)(*fresh(call.values))
                assert_close(flat(square(*fresh(call.values))), flat(by_rows), 1e-9)


@rules()
def test_stored_module(rule):
    for call, seeds in calls(rule, few=True):
        with naming(call, seeds):
            active = [name for name, seed in zip(call.names, seeds) if seed is not None]
            stored = stored_tangent(call.f, tuple(active))
            expected = tangentgen.jvp(call.f, fresh(call.values), seeds)
            forms = [(call.values, seeds)]
            if reads_lists_as_arrays(call):
                forms.append((tree_map(listed, call.values), tree_map(listed, seeds)))
            for values, tangents in forms:
                given = [tangent for tangent in fresh(tangents) if tangent is not None]
                assert_close(stored(*fresh(values), *given), expected, 1e-11)
                assert_close(tangentgen.jvp(call.f, fresh(values), tangents), expected, 1e-11)


def listed(leaf):
    return leaf.tolist() if is_number(leaf) and np.size(leaf) and np.ndim(leaf) else leaf


def reads_lists_as_arrays(call):
    try:
        out = call.f(*fresh(tree_map(listed, call.values)))
    except (TypeError, AttributeError, ValueError, IndexError):
        return False
    alike = functools.partial(np.array_equal, equal_nan=True)
    return all(map(alike, leaves(out), leaves(call.f(*fresh(call.values)))))


@functools.cache
def stored_tangent(f, wrt, vector=False):
    return load(general_module(tangentgen.tangent(f, wrt=wrt, vector=vector)._requests())[0])


def writable(value):
    return isinstance(value, np.ndarray) and is_number(value) and value.flags.writeable


def written_later(call, target):
    """The arrays, among the arguments or in the result, that a later line may write to."""
    if call.rule.writes or call.function is scipy.linalg.eigh:
        return []
    if call.function is np.broadcast_arrays and target == "result":
        return []  # NumPy deprecates this
    may_view = (
        call.rule.result is Result.MAYBE_VIEW
        and not call.rule.vector
        and call.rule.batch is not Batch.SAME
    )
    if may_view and getattr(call.values[0], "ndim", 1) == 0:
        return []  # vector mode refuses a write through a possible view of an array with no axes
    if target == "argument":
        parts = {call.names[n]: call.values[n] for n in call.moving}
    elif isinstance(out := call.f(*call.values), tuple | list):
        parts = {f"result[{n}]": part for n, part in enumerate(out)}
    else:
        parts = {"result": out}
    return [name for name, part in parts.items() if writable(part)]


@pytest.mark.parametrize(
    "rule, target",
    [
        pytest.param(rule, target, id=f"{label(rule)}-{target}")
        for rule in SAMPLED
        for target in ("result", "argument")
        if written_later(next(calls(rule, few=True))[0], target)
    ],
)
def test_a_later_write_reaches_what_it_should(rule, target):
    random = np.random.default_rng(5)
    call, seeds = next(calls(rule, few=True))
    stores = [f"{name}[...] = {name} * c + 1" for name in written_later(call, target)]
    arrays = "".join(f"a{n}, " for n in call.moving)
    lines = [f"result = {call.expression()}", *stores, f"return result, ({arrays})"]
    f, values = call.define(*lines, extra=["c"]), [*call.values, 1.5]
    with naming(call, seeds):
        check(call, f, values, [*seeds, 0.5])
        many = [s if s is None else noise(v, random, (1,)) for v, s in zip(values, [*seeds, 1])]
        dout = tangentgen.tangent(f, vector=True)(*fresh(values), *many)[1]
        only = functools.partial(tree_map, lambda t: t if t is None else t[..., 0])
        assert_close(only(dout), tangentgen.jvp(f, fresh(values), only(many))[1], 1e-11)


def takes_out(rule):
    is_ufunc = isinstance(rule.function, np.ufunc) and rule.function.nout == 1
    if rule.function in (np.linalg.matmul, np.linalg.outer):
        return False  # they share the rules of np.matmul and np.outer, but take no `out`
    return is_ufunc or (bool(rule.parameters) and "out" in signature_of(rule).parameters)


def accepts_out(call):
    """NumPy takes no `out` in some forms of a call."""
    f = call.define(call.expression("out=buffer"), extra=["buffer"])
    try:
        f(*fresh(call.values), np.array(call.f(*fresh(call.values))))
    except (TypeError, ValueError):
        return False
    return True


@rules(takes_out)
def test_out_argument(rule):
    cases = [(call, seeds) for call, seeds in calls(rule, few=True) if accepts_out(call)]
    cases = cases or [(call, seeds) for call, seeds in calls(rule) if accepts_out(call)]
    assert cases, "add a sample that takes `out`"
    call, seeds = cases[0]
    out = np.asarray(call.f(*call.values))
    targets = ["buffer"] + [
        name
        for name, value in zip(call.names, call.values)
        if writable(value) and (value.shape, value.dtype) == (out.shape, out.dtype)
        if rule.style is Style.ELEMENTWISE
    ]
    for target in targets:
        lines = [f"result = {call.expression(f'out={target}')}", f"return result, {target}"]
        with naming(call, seeds):
            f = call.define(*lines, extra=["buffer"])
            check(call, f, [*call.values, np.ones_like(out)], [*seeds, np.ones_like(out)])


def has_signature(rule):
    try:
        inspect.signature(rule.function)
    except (TypeError, ValueError):
        return False
    return True


@rules(lambda rule: rule in FORMULAS and has_signature(rule))
def test_positional_parameters_are_in_the_true_order(rule):
    true = list(inspect.signature(rule.function).parameters.values())
    names = [parameter.name for parameter in true]
    for position, parameter in enumerate(signature_of(rule).parameters.values()):
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD and parameter.name in names:
            actual = true[names.index(parameter.name)]
            assert actual.kind is actual.KEYWORD_ONLY or names.index(parameter.name) == position

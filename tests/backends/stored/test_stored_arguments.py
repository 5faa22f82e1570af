"""Stored modules whose names or arguments could be taken for something else."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from tangentgen import TangentError, source, tangent


def quad(a):
    return integrate.quad(lambda t: np.exp(-a * t), 0, np.inf)[0]


def test_a_helper_gives_way_to_a_function_of_its_name(module_from):
    assert module_from(source(tangent(quad))).quad_tangent(2.0, 1.0) == pytest.approx((0.5, -0.25))


def scored(x, prior):
    return x * prior.mean() + prior.logpdf(x)


def scaled(x, prior):
    return x * prior.mean()


def test_an_object_whose_method_is_named_as_an_arrays(module_from):
    prior = stats.norm(2.0, 1.0)
    assert module_from(source(tangent(scored))).scored_tangent(1.0, prior, 1.0, None)[1] == 3.0
    with pytest.raises(TangentError, match="--wrt"):
        module_from(source(tangent(scaled))).scaled_tangent(1.0, prior, 1.0, None)


def density(mean, allow_singular):
    return stats.multivariate_normal.logpdf([1.0], [mean], 1.0, allow_singular)


def test_an_option_with_a_tangent_that_a_model_hands_on(module_from):
    found = module_from(source(tangent(density))).density_tangent(0.0, True, 1.0, 0.0)
    assert found == pytest.approx((-0.5 - math.log(2 * math.pi) / 2, 1.0))


def bits(x, y):
    return x * np.array([y]).view(np.int64)[0]


def test_a_view_as_another_type_of_what_stands_still(module_from):
    stored = module_from(source(tangent(bits))).bits_tangent
    assert stored(3.0, 2.0, 1.0, 0.0) == (3.0 * 2**62, 2**62)
    with pytest.raises(Exception, match="another type"):
        stored(3.0, 2.0, 0.0, 1.0)

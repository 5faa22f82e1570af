"""The emitted text. TANGENTGEN_GOLDEN=write renews the files; read the difference."""

import os
import pathlib

import numpy as np
import pytest
from golden import originals

from tangentgen import derivative, jacobian, source, tangent
from tangentgen.analysis.describe import describe
from tangentgen.api.general import general_text

FOLDER = pathlib.Path(__file__).parent / "golden"
GENERAL = ["coupled", "branches", "calls", "lists", "closure", "stores"]
TEXTS = {name: (tangent(getattr(originals, name)),) for name in GENERAL} | {
    "stores_for_vectors": (tangent(originals.stores), np.ones(4), 0.5),
    "coupled_in_vector_mode": (tangent(originals.coupled, vector=True), 1.0, 2.0),
    "coupled_second_order": (derivative(originals.coupled, order=2), 1.0, 2.0),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text(name):
    assert_golden(name, source(*TEXTS[name]))


def test_columns():
    (request,) = jacobian(originals.peak, wrt=("height", "centre", "width"))._requests()
    request.at = {"x": describe(np.ones(2))} | dict.fromkeys(request.wrt, describe(1.0))
    assert_golden("peak_by_three_numbers", general_text([request]).text)


def assert_golden(name, text):
    text = text.partition("\n\n# Helpers\n")[0]
    path = FOLDER / f"{name}.txt"
    if os.environ.get("TANGENTGEN_GOLDEN") == "write":
        path.write_text(text)
    assert text == path.read_text()

"""Random array programs under jit, against the plain tangent. TANGENTGEN_PROGRAMS sets how many."""

import os
import random

import numpy as np
import pytest
from compiled_checks import agree
from programs import arrays
from programs.judging import load

from tangentgen import tangent


@pytest.mark.parametrize("seed", range(int(os.environ.get("TANGENTGEN_PROGRAMS", "200")) // 5))
def test_program(seed):
    sizes = tuple(random.Random(seed).choices([3, 4, 5, 6, 9, 18], k=3))
    text, is_vector = arrays.program(seed, sizes), seed % 3 == 0
    print(text)
    main, dtype = load(text, arrays.GLOBALS).main, np.float32 if seed % 7 == 1 else float
    pair = [tangent(main, tuple("abcs"), jit, is_vector) for jit in (True, False)]

    def arguments(lengths):
        given = arrays.arguments(seed, lengths, dtype)
        seeds = [np.cos(3 * each) for each in given[:4]]
        if is_vector:
            seeds = [np.stack([each * k for k in range(1, 3 + seed % 5)], -1) for each in seeds]
        return given + seeds

    # A second call with other sizes gets code for any size, or an error from both.
    for lengths in [sizes, tuple(n + 3 for n in sizes)][: 1 + seed % 2]:
        agree(*pair, lambda: arguments(lengths), 1e-9 if dtype is float else 2e-3)

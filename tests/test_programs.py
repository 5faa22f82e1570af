"""Random programs against the complex step, and differences of it for Hessians.

TANGENTGEN_PROGRAMS sets how many there are.
"""

import os

import pytest
from hypothesis import HealthCheck, Phase, assume, given, note, settings
from hypothesis import strategies as st
from programs.judging import judge, point
from programs.writing import Writer

PROGRAMS = int(os.environ.get("TANGENTGEN_PROGRAMS", "200"))
SHARES = {"specialised": 0.4, "vector": 0.2, "stored": 0.09}
SHARES |= {"jit": 0.13, "jit vector": 0.06, "jit in parts": 0.06}
SHARES |= {"gradient": 0.04, "hessian": 0.02}  # stored too, and each costs three of those


@pytest.mark.parametrize("mode", SHARES)
def test_random_programs(mode):
    @settings(
        max_examples=round(PROGRAMS * SHARES[mode]),
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],  # shrinking a whole program takes minutes
        suppress_health_check=list(HealthCheck),
    )
    @given(st.randoms(use_true_random=False))
    def agrees(random):
        text = Writer(random.randrange, to_compile=mode in ("jit", "jit vector")).program()
        note(text)
        assume(judge(text, mode, *point(random.randrange)))

    agrees()

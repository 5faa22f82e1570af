"""Two small models. To see their tangents: tangentgen show examples/model.py"""

import math

import numpy as np


def spring(t: float, tau: float):
    # friction shrinks the swing
    size = math.exp(-t / tau)
    return size * math.cos(t)


def tea(temp: float, k: float, n: int):
    history = np.zeros(n)
    for i in range(n):
        # it cools towards 20 degrees
        excess = temp - 20.0
        temp -= k * excess
        history[i] = temp
    return history

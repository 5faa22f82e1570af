"""Two small models to differentiate: tangentgen show examples/model.py"""

import math

import numpy as np


def oscillator(t: float, decay: float):
    """The position of a damped spring that is released from 1."""
    # friction shrinks the swing
    envelope = math.exp(-decay * t)
    return envelope * math.cos(t)


def cooling(start: float, rate: float, steps: int):
    """The temperature of a cup of tea, minute by minute."""
    history = np.zeros(steps)
    temp = start
    for i in range(steps):
        # Newton's law, in a room at 20 degrees
        temp -= rate * (temp - 20.0)
        history[i] = temp
    return history

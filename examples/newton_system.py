"""Newton's method for a system: the joint angles that bring a robot's hand to a target."""

import math

import numpy as np

from tangentgen import jacobian


def hand(angles):
    """Where an arm of two links ends."""
    x = y = heading = 0.0
    for length, angle in zip((1.0, 0.7), angles):
        heading += angle
        x += length * math.cos(heading)
        y += length * math.sin(heading)
    return np.array([x, y])


def reach(target):
    linearised = jacobian(hand, value=True)
    angles = np.array([0.3, 1.0])
    for _ in range(50):
        position, matrix = linearised(angles)
        if np.linalg.norm(position - target) < 1e-13:
            return angles
        angles = angles - np.linalg.solve(matrix, position - target)
    raise ArithmeticError("The target is out of reach.")


if __name__ == "__main__":
    shoulder, elbow = reach([0.9, 1.1])
    print(f"shoulder: {shoulder:.12f}")
    print(f"elbow: {elbow:.12f}")

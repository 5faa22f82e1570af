"""An error budget: the density of a steel tube, and the measurement that limits it."""

import math

from tangentgen import propagate


def density(mass, length, outer, inner):
    """In g/cm³, from grams and from a length and two diameters in centimetres."""
    return mass / (math.pi / 4 * (outer**2 - inner**2) * length)


measure = propagate(density, std={"mass": 0.01, "length": 0.05, "outer": 0.002, "inner": 0.005})

if __name__ == "__main__":
    result = measure(mass=168.3, length=12.0, outer=2.5, inner=2.0)
    print(result)
    print("Improve first:", max(result.contributions, key=result.contributions.get))

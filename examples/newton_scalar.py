"""Newton's method for one unknown: where is a comet, some time after it passed the sun?"""

import math

from tangentgen import tangent


def kepler(anomaly, eccentricity, mean_anomaly):
    """Zero where the eccentric anomaly solves Kepler's equation."""
    return anomaly - eccentricity * math.sin(anomaly) - mean_anomaly


def solve(eccentricity, mean_anomaly):
    kepler_tangent = tangent(kepler, wrt="anomaly")
    anomaly = math.pi
    for _ in range(50):
        error, slope = kepler_tangent(anomaly, eccentricity, mean_anomaly, 1.0)
        anomaly -= error / slope
        if abs(error) < 1e-14:
            return anomaly
    raise ArithmeticError("Newton's method did not converge.")


if __name__ == "__main__":
    print(f"eccentric anomaly: {solve(eccentricity=0.9, mean_anomaly=0.4):.12f}")

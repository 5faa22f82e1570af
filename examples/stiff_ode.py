"""A stiff ODE: Robertson's three reactions, whose rates span nine orders of magnitude."""

from scipy.integrate import solve_ivp

from tangentgen import jacobian


def reactions(t, y):
    a, b, c = y
    slow, fast, very_fast = 0.04 * a, 1e4 * b * c, 3e7 * b * b
    return [fast - slow, slow - fast - very_fast, very_fast]


if __name__ == "__main__":
    solution = solve_ivp(
        reactions,
        (0.0, 40.0),
        [1.0, 0.0, 0.0],
        method="Radau",
        jac=jacobian(reactions, wrt="y"),
        rtol=1e-8,
        atol=1e-12,
    )
    for name, amount in zip("abc", solution.y[:, -1]):
        print(f"{name}: {amount:.6e}")
    print(f"Jacobians used: {solution.njev}")

"""Rules for SciPy's solvers of initial value problems."""

from scipy import integrate

from tangentgen.helpers import dense_output, sensitivities, stepping
from tangentgen.rules import solver_helpers  # noqa: F401
from tangentgen.rules.table import Result, constant, pair

pair(integrate.solve_ivp, sensitivities.solve_ivp_tangent, ignores="options", calls="fun")
pair(integrate.odeint, sensitivities.odeint_tangent, ignores="Dfun rest options", calls="func")
pair(integrate.OdeSolution.__call__, dense_output.dense_output_tangent)

pair(dense_output.dense_derivative, dense_output.dense_derivative_tangent)
pair(stepping.solve_blocks, sensitivities.solve_blocks_tangent, ignores="plan")
constant(
    [sensitivities.odeint_plan, sensitivities.solve_ivp_plan, stepping.widened_plan],
    Result.NESTED_LIST,
)
constant(sensitivities.stopping_event, Result.INTEGER)
constant(sensitivities.integration_fault, Result.TEXT)

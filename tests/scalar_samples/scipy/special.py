"""SciPy. A wider tolerance is that of SciPy's own values, or of the problem's condition."""

import mpmath as mp
from scipy import special

from tangentgen.rules.scipy.special import (
    distributions,
    elementary,
    error_functions,
    gamma,
    gamma_ratios,
    incomplete,
    zeta,
)

from .. import (
    CORNERS,
    EXPONENT,
    GAMMA,
    GAUSS,
    MODERATE,
    POSITIVE,
    UNIT,
    add,
    grid,
    nth,
    signed,
)


def normal(x):
    return mp.erfc(-x / mp.sqrt(2)) / 2


def log_normal(x):
    return mp.log1p(-normal(-x)) if mp.re(x) > 0 else mp.log(normal(x))


def erfcx(x):
    return mp.exp(x * x) * mp.erfc(x)


def dawson(x):
    return mp.sqrt(mp.pi) / 2 * mp.exp(-x * x) * mp.erfi(x)


def inverse(function, guess):
    """The inverse of a function by its last argument, refined from SciPy's value."""

    def solve(*args):
        start = mp.mpf(float(guess(*map(float, args))))
        steps = (start, start * (1 + mp.mpf(10) ** -12))
        return mp.findroot(lambda x: function(*args[:-1], x) / args[-1] - 1, steps)

    return solve


S, H = special, [elementary, error_functions, gamma, incomplete, zeta]
SMALL = [1e-9, 0.3, 1.7, 9.1]
CHANCE = [1e-30, 1e-9, 0.2, 0.6, 0.99]
add(S, "exp2", lambda x: 2**x, MODERATE)
add(S, "exp10", lambda x: 10**x, MODERATE)
add(S, "expm1", mp.expm1, EXPONENT + CORNERS)
add(S, "log1p", mp.log1p, POSITIVE + CORNERS)
add(S, "cosm1", lambda x: mp.cos(x) - 1, MODERATE)
add(S, "exprel", lambda x: mp.expm1(x) / x, [*EXPONENT, -1e4])
for name, function in [("sindg", mp.sin), ("cosdg", mp.cos), ("tandg", mp.tan), ("cotdg", mp.cot)]:
    add(S, name, lambda x, function=function: function(mp.radians(x)), signed(0.3, 40.0, 200.0))
add(S, "gamma", mp.gamma, GAMMA + CORNERS)
add(S, "loggamma", mp.loggamma, SMALL + CORNERS)
add(S, "rgamma", mp.rgamma, [*SMALL, 0.0, -3.0, -2.9, 100.5, *CORNERS])
add(S, "psi", mp.digamma, [*GAMMA, 1e9, *CORNERS])
add(S, "polygamma", mp.psi, grid([0, 1, 4], [*SMALL, -0.3]))
SHAPES = [*grid([0.3, 9.1], [1e-9, 1.7]), (-0.3, 2.6), (120.0, 0.5)]
add(S, "beta", mp.beta, SHAPES)
add(S, "betaln", lambda a, b: mp.log(abs(mp.beta(a, b))), [*SHAPES, (1e9, 0.5)])
add(S, "poch", mp.rf, SHAPES)
add(S, "binom", mp.binomial, [(9.1, 1.7), (5.0, 2.0), (0.3, 2.6), (120.0, 0.5)])
add(S, "binom", mp.binomial, [(1.0, 2.0), (0.5, 1.5), (3.0, -2.0), (1 + 2e-16, 3.0)])
add(S, "beta", mp.beta, [(0.5, -0.5), (-1.5, -1.5)])
add(
    gamma_ratios,
    "gamma_ratio_derivative",
    lambda name, x, y, *orders: mp.diff(
        {"poch": mp.rf, "binom": mp.binomial}[name], (x, y), orders
    ),
    [("binom", 4.1, 1.7, 1, 1), ("binom", 1.0, 2.0, 1, 0), ("poch", -2.0, 3.5, 2, 0)],
)


def lower_gamma(a, x):
    return mp.gammainc(a, 0, x, regularized=True)


def upper_gamma(a, x):
    return mp.gammainc(a, x, regularized=True)


def lower_beta(a, b, x):
    return mp.betainc(a, b, 0, x, regularized=True)


def upper_beta(a, b, x):
    return 1 - lower_beta(a, b, x)


add(S, "gammainc", lower_gamma, grid([0.3, 1.0, 9.1], [*SMALL, 60.0]))
add(S, "gammaincc", upper_gamma, grid([0.3, 1.0, 9.1], [*SMALL, 60.0]))
add(S, "gammaincinv", inverse(lower_gamma, S.gammaincinv), grid([0.3, 9.1], [1e-9, 0.6]))
add(S, "gammainccinv", inverse(upper_gamma, S.gammainccinv), grid([0.3, 9.1], [1e-9, 0.6]))
add(S, "betainc", lower_beta, grid([0.3, 9.1], [0.7, 2.0], CHANCE))
add(S, "betaincc", upper_beta, grid([0.3, 9.1], [0.7, 2.0], [0.2, 0.99]))
add(S, "betaincinv", inverse(lower_beta, S.betaincinv), grid([0.3, 9.1], [2.0], [1e-9, 0.6]))
add(S, "betainccinv", inverse(upper_beta, S.betainccinv), grid([0.3, 9.1], [2.0], [0.2, 0.6]))
add(H, "rgamma_derivative", nth(mp.rgamma), grid([1, 3], [-2.0, 0.3, 4.1, 1 + 1j]))
add(H, "psi_derivative", mp.psi, grid([0, 1, 4], [0.3, -200.3, 1 + 1j]))
add(H, "psi_step", lambda n, x, h: mp.psi(n, x + h) - mp.psi(n, x), grid([0, 2], [1.7], SMALL))
add(
    H,
    "gamma_density",
    lambda a, x, n: mp.diff(lambda t: t ** (a - 1) * mp.exp(-t), x, n) / mp.gamma(a),
    grid([0.3, 2.0], [0.3, 9.1], [0, 3]),
)
add(
    H,
    "beta_density",
    lambda a, b, x, n: mp.diff(lambda t: t ** (a - 1) * (1 - t) ** (b - 1), x, n) / mp.beta(a, b),
    grid([0.3, 2.0], [0.7], [0.2, 0.9], [0, 3]),
)


def student(df, t):
    return (1 + mp.sign(t) * lower_beta(0.5, df / 2, t * t / (df + t * t))) / 2


def fisher(m, n, x):
    return lower_beta(m / 2, n / 2, m * x / (m * x + n))


def tail_partial(cdf, kind, point, orders):
    outer = {"cdf": mp.mpf, "logcdf": mp.log, "logsf": lambda p: mp.log(1 - p)}[kind]
    return mp.diff(lambda *at: outer(cdf(*at)), point, orders)


add(
    H,
    "gamma_tail",
    lambda kind, a, x, *orders: tail_partial(lower_gamma, kind, (a, x), orders),
    [("logsf", 1.7, 0.6, 1, 0), ("cdf", 0.3, 4.1, 0, 1)],
    1e-12,
)
add(
    H,
    "beta_tail",
    lambda kind, a, b, x, y, *orders: tail_partial(lower_beta, kind, (a, b, x), orders),
    [("logcdf", 1.7, 0.6, 0.25, 0.75, 0, 1, 0)],
    1e-12,
)
add(
    H,
    "student_tail",
    lambda kind, df, t, *orders: tail_partial(student, kind, (df, t), orders),
    [("logsf", 4.1, 0.6, 1, 0), ("cdf", 1.7, -4.1, 0, 1)],
    1e-12,
)
add(S, "stdtr", student, [(4.1, 0.6), (1.7, -30.1)])
add(S, "stdtrit", inverse(student, S.stdtrit), [(4.1, 0.3)], 1e-9)
add(S, "chdtr", lambda v, x: lower_gamma(v / 2, x / 2), [(4.1, 0.6)])
add(S, "chdtrc", lambda v, x: upper_gamma(v / 2, x / 2), [(4.1, 0.6)])
add(S, "chdtri", inverse(lambda v, x: upper_gamma(v / 2, x / 2), S.chdtri), [(4.1, 0.3)])
add(S, "fdtr", fisher, [(4.1, 1.7, 0.6)])
add(S, "fdtrc", lambda *at: 1 - fisher(*at), [(4.1, 1.7, 0.6)])
add(S, "gdtr", lambda a, b, x: lower_gamma(b, a * x), [(4.1, 1.7, 0.6)])
add(S, "gdtrc", lambda a, b, x: upper_gamma(b, a * x), [(4.1, 1.7, 0.6)])


def noncentral(central):
    """A Poisson mixture of the central distributions."""
    return lambda x, df, nc: mp.fsum(
        mp.exp(-nc / 2) * (nc / 2) ** n / mp.factorial(n) * central(df / 2 + n, x / 2)
        for n in range(30)
    )


add(S, "chndtr", noncentral(lower_gamma), [(1.7, 3.0, 0.6)], 1e-12)
add(S, "chndtrix", lambda p, df, nc: NONCENTRAL_INVERSE(df, nc, p), [(0.3, 3.0, 0.6)], 1e-7)
NONCENTRAL_INVERSE = inverse(
    lambda df, nc, x: noncentral(lower_gamma)(x, df, nc), lambda df, nc, p: S.chndtrix(p, df, nc)
)
add(
    [distributions],
    "noncentral_density",
    noncentral(lambda a, x: x ** (a - 1) * mp.exp(-x) / mp.gamma(a) / 2),
    [(1.7, 3.0, 0.6), (9.1, 0.7, 1.7)],
    1e-12,
)
add(S, "powm1", mp.powm1, [(1.7, 0.6), (0.3, 1e-9)])
add(S, "pdtr", lambda k, m: upper_gamma(k + 1, m), [(2, 0.6)])
add(S, "pdtrc", lambda k, m: lower_gamma(k + 1, m), [(2, 0.6)])

add(S, "erf", mp.erf, CORNERS)
add(S, "erfc", mp.erfc, CORNERS)
add(S, "erfi", mp.erfi, GAUSS + CORNERS)
add(S, "erfinv", mp.erfinv, UNIT)
add(S, "erfcinv", inverse(mp.erfc, S.erfcinv), CHANCE)
TAILS = [1e-9, 0.3, -1.7, 4.1, 6.7, 6.8, 7.1, 30.1, 1e9]
add(S, "erfcx", erfcx, [*TAILS, -20.0, *CORNERS, -1 + 50j], 1e-12)
add(S, "wofz", lambda z: erfcx(-1j * z), [*CORNERS, 1.7, 50 + 1j, 50 - 1j, 1e4j], 1e-12)
add(S, "dawsn", dawson, [*TAILS, -1e4, *CORNERS], 1e-12)
NORMAL = signed(1e-9, 0.3, 1.7, 9.1, 37.0)
add(S, "ndtr", normal, NORMAL + CORNERS)
add(S, "log_ndtr", log_normal, [*NORMAL, -1e9, 0.4 + 0.7j, -0.4 - 0.7j])
add(S, "ndtri", inverse(normal, S.ndtri), CHANCE)
add(S, "ndtri_exp", inverse(log_normal, S.ndtri_exp), [-1e4, -9.1, -0.3, -1e-9])


def owens_t(h, a):
    # The power series by a, for |a| < 1.
    half, total, partial, term = h * h / 2, 0, 0, 1
    for k in range(3 * mp.mp.dps):
        partial, term = partial + term, term * half / (k + 1)
        total += (-1) ** k * a ** (2 * k + 1) / (2 * k + 1) * mp.exp(-half) * partial
    return total / (2 * mp.pi)


add(S, "owens_t", owens_t, grid([-0.3, 4.1], [-0.2, 0.6]))
add(H, "erfcx_derivative", nth(erfcx), grid([1, 4], [-1.7, 0.3, 9.1, 1e4, 1 + 1j]), 1e-12)
add(H, "dawsn_derivative", nth(dawson), grid([1, 4], [-1.7, 0.3, 9.1, 1e4, 1 + 1j]), 1e-12)
add(H, "standard_score", lambda x, loc, scale: (x - loc) / scale, [(0.3, 1.7, 2.5)])
add(H, "normal_density", mp.npdf, NORMAL)
add(H, "log_ndtr_derivative", nth(log_normal), grid([1, 2, 3], [-1e4, -1.7, 0.3, 9.1]), 1e-12)

add(S, "expit", lambda x: 1 / (1 + mp.exp(-x)), EXPONENT)
add(S, "log_expit", lambda x: -mp.log1p(mp.exp(-x)), EXPONENT)
add(S, "softplus", lambda x: mp.log1p(mp.exp(x)), EXPONENT)
add(S, "logit", lambda p: mp.log(p / (1 - p)), [*CHANCE, 1 - 1e-12])
add(S, "xlogy", lambda x, y: x * mp.log(y), grid([0.0, -1.7], SMALL) + grid(CORNERS, CORNERS))
add(S, "xlog1py", lambda x, y: x * mp.log1p(y), grid([0.0, -1.7], SMALL))
add(H, "quiet_log", mp.log, SMALL)
add(S, "entr", lambda x: -x * mp.log(x), SMALL)
add(S, "rel_entr", lambda x, y: x * mp.log(x / y), grid(SMALL, [0.7, 5.1]))
add(S, "kl_div", lambda x, y: x * mp.log(x / y) - x + y, grid(SMALL, [0.7, 5.1]))
LOSSES = grid([0.7, 5.1], [1e-9, 0.3, -1.7, 1e9])
add(S, "huber", lambda d, r: r * r / 2 if abs(r) <= d else d * (abs(r) - d / 2), LOSSES)
add(S, "pseudo_huber", lambda d, r: d * (mp.hypot(d, r) - d), LOSSES)
LAMBDAS = [-0.7, 0.0, 1e-9, 2.5]
for suffix, shift in [("", 0), ("1p", 1)]:
    add(
        S,
        f"boxcox{suffix}",
        lambda x, r, shift=shift: mp.powm1(x + shift, r) / r if r else mp.log(x + shift),
        grid(SMALL, LAMBDAS),
    )
    add(
        S,
        f"inv_boxcox{suffix}",
        lambda y, r, shift=shift: mp.exp(mp.log1p(r * y) / r if r else y) - shift,
        grid([-0.3, 0.9], LAMBDAS),
    )
add(
    H,
    "exp_moment",
    lambda n, t, r: mp.diff(lambda s: mp.expm1(s * t) / s, r, n),
    grid([0, 2], [-1.7, 0.3], [-0.7, 9.1]),
)

add(S, "expi", mp.ei, [*EXPONENT, 712.0, *CORNERS])
add(S, "exp1", mp.e1, [*SMALL, 700.0, *CORNERS])
add(S, "expn", mp.expint, grid([0, 1, 3], SMALL))
add(H, "exponential_integral", mp.expint, grid([-2, 0, 2], [0.3, 9.1]))
add(H, "exp_over", lambda x: mp.exp(x) / x, MODERATE + CORNERS)
add(S, "spence", lambda x: mp.polylog(2, 1 - x), [0.6, 1.0, 1.4, 9.1])
ZETA = [-9.1, -2.0, -0.3, -0.2, 0.3, 1 + 1e-9, 2.0, 30.1]
add(S, "zeta", mp.zeta, ZETA + grid([1.7, 9.1], [0.3, 4.1]), 1e-12)
add(S, "zetac", lambda x: mp.zeta(x) - 1, ZETA, 1e-12)
add(H, "zeta_derivative", lambda n, s, q=1: mp.zeta(s, q, n), [(1, 1.7, 0.3), (2, 2.5, 4.1)])
add(H, "zeta_derivative", lambda n, s, q=1: mp.zeta(s, q, n), [(2, -1.7)], 1e-12)
add(S, "lambertw", mp.lambertw, [0.0, 1e-9, -0.3, 1.7, 1e300, *CORNERS, (-0.2 + 0.1j, -1)])
add(S, "wrightomega", lambda x: mp.lambertw(mp.exp(x)), [-50.0, 0.3, 1e4, 0.4 + 0.7j])

DEGREES = grid([0, 1, 2, 7], [-1.0, 0.3, 1.7])
for name, reference in {
    "legendre": mp.legendre,
    "chebyt": mp.chebyt,
    "chebyu": mp.chebyu,
    "chebyc": lambda n, x: 2 * mp.chebyt(n, x / 2),
    "chebys": lambda n, x: mp.chebyu(n, x / 2),
    "sh_legendre": lambda n, x: mp.legendre(n, 2 * x - 1),
    "sh_chebyt": lambda n, x: mp.chebyt(n, 2 * x - 1),
    "sh_chebyu": lambda n, x: mp.chebyu(n, 2 * x - 1),
}.items():
    add(S, f"eval_{name}", reference, [*DEGREES, *grid([-4, -2, -1, 0.0, 2.5], [0.3])])
add(S, "eval_laguerre", lambda n, x: mp.laguerre(n, 0, x), DEGREES)
add(S, "eval_hermite", mp.hermite, DEGREES)
add(S, "eval_hermitenorm", lambda n, x: mp.hermite(n, x / mp.sqrt(2)) / mp.sqrt(2) ** n, DEGREES)
add(S, "eval_gegenbauer", mp.gegenbauer, [(n, 0.7, x) for n, x in DEGREES])
add(S, "eval_genlaguerre", mp.laguerre, [(n, 0.7, x) for n, x in DEGREES])
add(S, "eval_jacobi", mp.jacobi, [(n, 0.7, 1.6, x) for n, x in DEGREES])
add(
    S,
    "eval_sh_jacobi",
    lambda n, p, q, x: mp.jacobi(n, p - q, q - 1, 2 * x - 1) / mp.binomial(2 * n + p - 1, n),
    [(n, 2.5, 1.25, x) for n, x in DEGREES],
)
add(S, "hyp0f1", mp.hyp0f1, grid([0.7], MODERATE))
add(S, "hyp1f1", mp.hyp1f1, grid([-2.0, 0.0, 0.7], [1.6], MODERATE))
add(S, "hyp2f1", mp.hyp2f1, grid([-2.0, 0.7], [1.6], [2.9], [-1.7, 0.0, 0.3, 0.8]))
add(S, "hyperu", mp.hyperu, grid([0.7], [1.6], [0.3, 1.7, 60.3]), 1e-12)

"""The sensitivities of an option's price, from the Black-Scholes formula as it is written."""

import math

from tangentgen import derivative, gradient


def normal_cdf(x):
    return 0.5 * math.erfc(-x / math.sqrt(2.0))


def call_price(spot, strike, years, rate, volatility):
    forward = spot * math.exp(rate * years)
    width = volatility * math.sqrt(years)
    upper = math.log(forward / strike) / width + width / 2.0
    payoff = forward * normal_cdf(upper) - strike * normal_cdf(upper - width)
    return math.exp(-rate * years) * payoff


if __name__ == "__main__":
    option = {"spot": 42.0, "strike": 40.0, "years": 0.5, "rate": 0.1, "volatility": 0.2}
    first = gradient(call_price, wrt=("spot", "volatility", "rate", "years"), value=True)
    price, (delta, vega, rho, by_years) = first(**option)
    gamma = derivative(call_price, wrt="spot", order=2)(**option)
    print(f"price: {price:.8f}")
    print(f"delta: {delta:.8f}")
    print(f"gamma: {gamma:.8f}")
    print(f"vega: {vega:.8f}")
    print(f"rho: {rho:.8f}")
    print(f"theta: {-by_years:.8f}")  # time passes as the years to expiry shrink

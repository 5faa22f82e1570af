"""Absolute tolerances for the sensitivities of an ODE.

The user's `atol` is in the units of the state, and says nothing of a sensitivity, whose size is
that of its seed. So each entry of each direction gets a fraction of its own largest value. That
is known only after a solve: the first one guesses, and is repeated if the guess was too large.
Arrays here have a row for the state and then one for each direction.
"""

from typing import Any

import numpy as np

from tangentgen.rules.scipy.integrate.noise import probed, rounding_noise


class ErrorControl:
    def __init__(self, rtol: Any, atol: Any, states: Any, blocks: int) -> None:
        """`states` has samples of the solution, one in each row."""
        self.rtol, self.atol = rtol, atol
        self.sizes = np.zeros((blocks, states.shape[1]))  # the largest values, as assumed
        self.sizes[0] = np.max(np.abs(states), axis=0)
        self.reach = np.zeros(blocks)  # of a whole row; 0 while a direction is dormant
        self.noise = np.zeros(self.sizes.shape)
        self.concession = np.zeros(self.sizes.shape)  # what it took to get past a jump
        self.resolution = 1e-30  # an entry this far below its row's reach counts as zero
        self.strictness = 1.0  # a factor on the user's own tolerances
        self.is_guessing = True

    def start(self, z: Any) -> None:
        self.first = z
        self.peak, self.swing, self.speed = np.abs(z), np.zeros(z.shape), np.zeros(z.shape)

    def note_step(self, old: Any, new: Any, length: float) -> None:
        self.length, self.peak = length, np.maximum(self.peak, np.abs(new))
        self.swing = np.maximum(self.swing, np.abs(new - self.first))
        self.speed = np.maximum(self.speed, np.abs(new - old) / length)

    def typical(self) -> Any:
        """The size of each entry of the state, also of one that stays at zero."""
        return np.maximum(self.sizes[0], self.atol / self.rtol) + 1e-300

    def shares(self) -> Any:
        return self.typical() / np.max(self.typical())

    def units(self) -> Any:
        """Powers of two that make each row as large as the state, for the implicit methods."""
        exponents = np.frexp(self.reach)[1] - np.frexp(np.max(self.typical()))[1]
        return np.ldexp(1.0, np.clip(exponents, -900, 900) * (self.reach > 0))[:, None]

    def tolerances_for(self, sizes: Any, reach: Any) -> Any:
        with np.errstate(all="ignore"):
            fractions = np.fmax(np.fmin(self.atol / sizes[0], 1e-3 * self.rtol), 1e-13)
        negligible = self.resolution * reach[:, None] * self.shares() + 1e-300
        wanted = np.maximum(fractions * sizes, negligible)
        wanted = np.maximum(wanted, np.maximum(self.noise, self.concession))
        wanted[reach == 0] = 1e30  # the first step that moves it is taken again
        wanted[0] = self.atol * self.strictness
        return wanted

    def tolerances(self) -> Any:
        return self.tolerances_for(self.sizes, self.reach)

    def outgrown(self, z: Any) -> bool:
        """Guess again for each direction that has woken, or grown far beyond its guess."""
        reach = np.max(np.abs(z), axis=1)
        grown = reach > 1e8 * self.reach + 1e-200
        grown[0] = False
        if not grown.any():
            return False
        if self.is_guessing:  # the foot of a pulse need not be traced digit by digit
            reach = np.where(self.reach > 0, 1e12 * np.minimum(reach, 1e280), reach)
        self.reach[grown] = reach[grown]
        self.sizes[grown] = 0.03 * reach[grown, None] * self.shares()
        return True

    def relax(self) -> bool:
        """Raise the guesses that have proved far too small. Whether there were any."""
        if not np.any(self.peak[1:] > 1e6 * self.sizes[1:] + 1e-200):
            return False
        self.sizes[1:] = np.maximum(self.sizes[1:], self.peak[1:])
        return True

    def was_too_loose(self) -> bool:
        """Whether the solve must be repeated, with the sizes that it has found."""
        used, reach = self.tolerances(), np.max(self.peak, axis=1)
        reach[0] = 0.0
        reach[reach <= 1e-200] = 0.0
        self.sizes, self.reach, self.is_guessing = self.peak, reach, False
        return bool(np.any(used > 100 * self.tolerances()))

    def tighten(self, factor: float, expected: Any) -> bool:
        """Follow the state more closely, expecting sensitivities this large. Whether it must."""
        factor = max(factor, 1e-13 / np.max(self.rtol))
        if not factor < 0.1 * self.strictness:
            return False
        self.strictness = factor
        self.sizes[1:] = np.maximum(self.sizes, expected)[1:]
        self.reach[1:] = np.max(self.sizes[1:], axis=1)
        return True

    def conceded_too_much(self) -> bool:
        allowed = max(np.max(self.rtol), 1e-6) * np.max(self.peak, axis=1)
        return bool(np.any((np.max(self.concession, axis=1) > allowed) & (self.reach > 0)))

    def concede(self, change: Any, is_repeated: bool) -> None:
        """Allow for a jump in the rate, which causes this change over the shortest step."""
        if is_repeated:
            change = np.fmax(change, 1e3 * self.tolerances() * (self.reach > 0)[:, None])
        self.concession = np.fmax(self.concession, change)

    def allow_for_noise(self, rate: Any, t: float, t0: float, z: Any, steps: int) -> bool:
        """Loosen what rounding in the rate keeps from being met. Whether anything was."""
        before = self.tolerances() + self.strictness * self.rtol * np.abs(z)
        signs = np.cos(np.arange(z.size)).reshape(z.shape)
        leeway = min(abs(t), 1e10 * abs(t - t0))
        t += np.copysign(1e-11 * leeway, t0 - t)  # so that no probe leaves the span
        count = min(9 + steps // 10, 200)  # noise may be rare, and is the likelier the more steps
        noise = rounding_noise(lambda part: rate(t + part * leeway, z * (1 + part * signs)), count)
        pure = np.zeros(z.shape, bool)
        while True:
            share = np.minimum(noise, self.speed) / (self.speed + 1e-300)
            # An entry may have stayed below its noise because every noisy step was rejected.
            kick = 10 * self.length * noise
            effect = np.where(kick > self.peak, kick, share * self.swing)
            found = pure | (share > 0.01) | (kick > self.peak)
            found[0] = False
            if np.array_equal(found, pure):
                break
            # An entry that is all noise hands it on to the rates that depend on it.
            pure = found
            moved = probed(rate, t, z + pure * effect * signs) - rate(t, z)
            noise = np.fmax(noise, np.abs(moved))
        self.noise = np.maximum(self.noise, 30 * effect)
        return bool(np.any(self.tolerances() > 2 * before))

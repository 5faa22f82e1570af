"""Small programs, each with a point at which its tangent is compared with differences."""

import collections

Program = collections.namedtuple("Program", "function arguments skipped")
PROGRAMS = []
REFUSED = []


def at(*arguments, skip=""):
    """Register a program. `skip` names the modes that refuse it."""

    def register(function):
        PROGRAMS.append(Program(function, arguments, skip.split()))
        return function

    return register


def refused(message, *arguments):
    """Register a program whose derivative would be lost, and words that its refusal holds."""

    def register(function):
        REFUSED.append((function, message, arguments))
        return function

    return register

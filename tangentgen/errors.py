"""The refusal that every stage raises, and the warning that a derivative may be wrong."""

import os
import re
import sys
import traceback
from typing import NamedTuple

# A generated module's global that maps its line numbers to the user's lines.
ORIGINS = "__tangent_origins__"

_OURS = os.path.dirname(__file__) + os.sep, "<tangentgen "
_LIBRARIES = "numpy", "scipy", "sklearn"
_OUR_PLACE = re.compile(rf'\n  File "({"|".join(map(re.escape, _OURS))}).*\n.*')


class Location(NamedTuple):
    """A line of the user's source."""

    filename: str
    line: int
    function: str
    text: str

    def __str__(self) -> str:
        return f'File "{self.filename}", line {self.line}, in {self.function}\n    {self.text}'


def is_in_library(place: Location) -> bool:
    """Whether it is in a library whose insides a message should spare the user."""
    folders = [getattr(sys.modules.get(name), "__path__", [""])[0] for name in _LIBRARIES]
    return place.filename.startswith(tuple(folder + os.sep for folder in folders if folder))


def is_users(place: Location) -> bool:
    return not (place.filename.startswith(_OURS) or is_in_library(place))


class TangentError(Exception):
    """tangentgen cannot give a right derivative, and says why instead."""

    __module__ = "tangentgen"
    obstacle = ""  # what stood in the way inside a library's source

    def __str__(self) -> str:
        message = _OUR_PLACE.sub("", super().__str__())
        chain = [
            place
            for frame, line in traceback.walk_tb(self.__traceback__)
            if (place := frame.f_globals.get(ORIGINS, {}).get(line)) and is_users(place)
        ]
        if chain and f", line {chain[-1].line}, in {chain[-1].function}\n" in message:
            chain.pop()
        elif chain and "\n  File " not in message:
            message += f"\n  {chain.pop()}"
        callers = "".join(f"\n  {place}" for place in dict.fromkeys(reversed(chain)))
        return f"{message}\nCalled from:{callers}" if callers else message


class TangentWarning(RuntimeWarning):
    """The value is right, but the derivative that comes with it may not be."""

    __module__ = "tangentgen"

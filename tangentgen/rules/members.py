"""Names that stand for a method or an attribute of any class of a registered type of tangent."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Attribute:
    __name__: str


class Method(Attribute):
    def __call__(self, receiver: Any, /, *args: Any, **kwargs: Any) -> Any:
        return getattr(receiver, self.__name__)(*args, **kwargs)


def methods(names: str) -> list[Any]:
    return [Method(name) for name in names.split()]


def attributes(names: str) -> list[Any]:
    return [Attribute(name) for name in names.split()]

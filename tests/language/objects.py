"""Classes, their instances and their operators."""

import abc
import dataclasses
import enum
import functools
import math
import types
import typing

import numpy as np

from language import at


@dataclasses.dataclass(frozen=True, slots=True)
class Vector:
    x: float
    y: float = 0.0

    def __add__(self, other):
        if not isinstance(other, Vector):
            return NotImplemented
        return Vector(self.x + other.x, self.y + other.y)

    def __radd__(self, other):
        return self if other == 0 else NotImplemented

    def __mul__(self, factor):
        return Vector(factor * self.x, factor * self.y)

    __rmul__ = __mul__

    def __matmul__(self, other):
        return self.x * other.x + self.y * other.y

    def __neg__(self):
        return self * -1

    def __abs__(self):
        return math.sqrt(self @ self)

    def __iter__(self):
        yield self.x
        yield self.y

    @classmethod
    def polar(cls, radius, angle):
        return cls(radius * math.cos(angle), radius * math.sin(angle))

    @staticmethod
    def unit():
        return Vector(1.0)


@at(0.7, 1.2)
def overloaded_operators(x, y):
    v = x * Vector.polar(y, x) + -Vector.unit() * y
    v += Vector(x)
    a, b = v
    return abs(v), a * b, sum([v, v * x]), list(v)


@at(Vector(0.7, -1.2), 0.5, skip="stored")
def dataclass_in_and_out(v, t):
    return dataclasses.replace(v * t, y=abs(v)), dataclasses.astuple(v)


@at(Vector(0.7, -1.2))
def annotated_dataclass(v: Vector):
    match v:
        case Vector(x, y=y) if x > 0:
            return v @ v * x * y
    return 0.0


@dataclasses.dataclass
class Pipe:
    diameter: float
    history: list = dataclasses.field(default_factory=list)
    area: float = dataclasses.field(init=False)
    ROUGHNESS: typing.ClassVar[float] = 0.02

    def __post_init__(self):
        self.area = math.pi * self.diameter**2 / 4

    @functools.cached_property
    def friction(self):
        return self.ROUGHNESS / self.diameter

    def carry(self, flow):
        self.history.append(flow / self.area)
        return self


@at(0.7)
def computed_fields(x):
    pipe = Pipe(x).carry(2.0).carry(x)
    return pipe.history, pipe.friction * pipe.friction, Pipe(1.0).carry(x).history


class Material(abc.ABC):
    scale = 2.0

    def __init__(self, stiffness):
        self.__stiffness = stiffness

    @property
    def stiffness(self):
        return self.__stiffness

    @stiffness.setter
    def stiffness(self, value):
        self.__stiffness = self.scale * value

    @abc.abstractmethod
    def stress(self, strain): ...

    def __call__(self, strain):
        return self.stress(strain) * strain


class Linear(Material):
    def stress(self, strain):
        return self.stiffness * strain


class Hardening(Material):
    def stress(self, strain):
        return self.stiffness * strain**3


class Mixed(Linear, Hardening):
    def __init__(self, stiffness, share=0.5):
        super().__init__(stiffness)
        self.share = share

    def stress(self, strain):
        return self.share * super().stress(strain) + Hardening.stress(self, strain)


@at(0.7, 1.2)
def inheritance(k, strain):
    materials = [Linear(k), Hardening(2.0), Mixed(k, strain)]
    materials[1].stiffness = k * k
    materials[0].stiffness += strain
    return [material(strain) for material in materials]


@at(0.7)
def attribute_gains_a_tangent(x):
    material = Linear(1.0)
    material.scale = x
    material.stiffness = x
    material.extra = [x]
    return material.stiffness * material.extra[0] * Linear(1.0).scale


STEEL = Mixed(3.0)
at(0.7)(STEEL)
at(0.7)(STEEL.stress)


@at(0.7)
def global_object_and_bound_methods(x):
    methods = [STEEL.stress, Linear(x).stress, STEEL]
    return [method(x) for method in methods]


@at(0.7)
def attributes_by_name(x):
    state = types.SimpleNamespace(a=x, b=2.0)
    for name in ("a", "b"):
        setattr(state, name, getattr(state, name) * x)
    return state.a * state.b, getattr(state, "c", x), list(vars(state).values())


class Grid:
    __slots__ = ("values",)

    def __init__(self, size):
        self.values = np.zeros(size)

    def __getitem__(self, index):
        return self.values[index]

    def __setitem__(self, index, value):
        self.values[index] = value * value

    def __len__(self):
        return len(self.values)

    def __iadd__(self, amount):
        self.values += amount
        return self


@at(0.7)
def container_class(x):
    grid = same = Grid(3)
    grid[0] = x
    grid[0] += x
    grid += x
    return [cell * x for cell in same], same[len(grid) - 1]


class Link:
    def __init__(self, value, rest=None):
        self.value, self.rest = value, rest


@at(0.7)
def linked_list(x):
    head = None
    for k in range(4):
        head = Link(x**k if k % 2 else 1.0, head)
    total = 0.0
    while head is not None:
        total, head = total * x + head.value, head.rest
    return total


class Phase(enum.Enum):
    GAS = 1.4
    LIQUID = 7.0


class State(typing.NamedTuple):
    pressure: float
    phase: Phase = Phase.GAS

    def speed(self):
        return math.sqrt(self.phase.value * self.pressure)


@at(0.7)
def enumerations_and_typed_tuples(x):
    return State(x).speed() * State(x * x, Phase.LIQUID).speed()


class Model:
    def __init__(self):
        self.weights = np.array([1.0, -2.0])
        self.activation = np.tanh

    def predict(self, x):
        self.last = self.activation(self.weights * x)
        return self.last.sum()


at(0.7, skip="second")(Model().predict)


@at(0.7)
def field_holds_a_function(x):
    model = Model()
    model.activation = lambda t: t * t * x
    model.weights[0] = x
    return model.predict(2.0)


class Scaling:
    def __init__(self, state, factor):
        self.state, self.factor = state, factor

    def __enter__(self):
        self.state[0] *= self.factor
        return self.factor**2

    def __exit__(self, *error):
        self.state[0] += self.factor


@at(0.7, skip="second")
def context_manager_with_active_values(x):
    state = [2.0]
    with Scaling(state, typing.cast(float, x)) as square:
        inside = state[0] * square
    return inside, state


@at(0.7)
def cached_property_keeps_its_value(x):
    pipe = Pipe(x)
    before = pipe.friction
    pipe.diameter = 5.0
    return before * pipe.friction


class Span(typing.NamedTuple):
    low: float
    high: float

    def __add__(self, other):
        return Span(self.low + other.low, self.high * other.high)

    def __neg__(self):
        return Span(-self.high, -self.low)


@at(0.7)
def named_tuple_with_operators(x):
    return Span(x, 2.0) + -Span(x, x * x)


@at(0.7)
def deleted_attribute_uncovers_that_of_the_class(x):
    material = Linear(x)
    material.scale = x * x
    del material.scale
    return material.scale * material.stiffness

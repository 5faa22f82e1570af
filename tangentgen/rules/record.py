"""The record that holds all that is known of a library's function."""

import ast
import enum
import functools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Style(enum.Enum):
    ELEMENTWISE = enum.auto()  # a formula that broadcasts over all its arguments
    FORMULA = enum.auto()  # any other formula
    LINEAR = enum.auto()  # the same call, repeated on the tangents
    CONSTANT = enum.auto()  # the result has no derivative
    MODEL = enum.auto()  # an equivalent Python function is differentiated instead
    PAIR = enum.auto()  # a function of arguments, then tangents, returns value and tangent
    DISPATCHED = enum.auto()  # one of ours, which the dispatcher hands the whole call to


class Result(enum.Enum):
    """What a call returns."""

    UNKNOWN = enum.auto()  # numbers and arrays, alone or in a tuple or list, views or new
    NUMERIC = enum.auto()  # a number or a new array
    BROADCAST = enum.auto()  # a number if all arguments are numbers, else a new array
    REAL = enum.auto()  # a real number
    COMPLEX = enum.auto()  # a complex number
    INTEGER = enum.auto()
    BOOLEAN = enum.auto()
    TEXT = enum.auto()  # a string, or another immutable value that is no number
    SHAPE = enum.auto()  # a tuple of integers
    REDUCTION = enum.auto()  # a number unless `axis` or `keepdims` is given
    LIKE = enum.auto()  # a new array with as many axes as the first argument
    PER_AXIS = enum.auto()  # one such array for one axis, and a tuple of them for more
    SHAPED = enum.auto()  # a new array whose shape is the parameter `shape`
    VECTOR = enum.auto()  # a new array with one axis
    PRODUCT = enum.auto()  # a matrix product of the first two arguments
    VIEW = enum.auto()  # always shares memory with the first argument
    MAYBE_VIEW = enum.auto()  # a view or a copy, by the first argument's layout and type
    VIEWS = enum.auto()  # a list or tuple of views of the arguments
    SEVERAL = enum.auto()  # a tuple of numbers and new arrays
    NUMERIC_OR_SEVERAL = enum.auto()  # either, by the options
    NESTED_LIST = enum.auto()  # a number, or new lists of numbers
    NONE = enum.auto()


class Axes(enum.Enum):
    """How many axes the result has, where `Result` does not say."""

    UNKNOWN = enum.auto()
    ONE = enum.auto()
    TWO = enum.auto()
    SAME = enum.auto()  # as the first argument, unless `ndmin` or `shape` is given
    ALONG = enum.auto()  # the same along an axis, but `axis=None` flattens
    JOINED = enum.auto()  # the same, of the items of the first argument
    INDEXED = enum.auto()  # those of a selection replace one axis, and `axis=None` flattens
    OF_SHAPE = enum.auto()  # one for each length in the parameter `shape`
    RANGE = enum.auto()  # one, if the bounds are numbers


class Dtype(enum.Enum):
    """The kind of the result's elements. Unless it is UNKNOWN, an argument `dtype` overrides it."""

    UNKNOWN = enum.auto()  # real arguments may give a complex result
    STAYS_REAL = enum.auto()  # floats give floats, and integers give integers or floats
    SUMMED = enum.auto()  # the same, and integers give integers
    INEXACT = enum.auto()  # floats and integers give floats
    FIRST = enum.auto()  # that of the first argument
    FLOAT = enum.auto()
    INTEGER = enum.auto()
    BOOLEAN = enum.auto()


class Precision(enum.Enum):
    """When an elementwise formula has its result's precision. Otherwise it is cast to that."""

    UNKNOWN = enum.auto()
    KEPT = enum.auto()
    WITH_ONE_ARGUMENT = enum.auto()
    WITH_ARRAY_FIRST = enum.auto()  # a number in the first place counts as a double


class Batch(enum.Enum):
    """What lets one call serve all directions. `batching.py` derives the vector form from it."""

    UNKNOWN = enum.auto()
    AXIS = enum.auto()  # it acts along the axes that it is given, and leaves the others in place
    EVERY_AXIS = enum.auto()  # the same, and None stands for all axes
    SAME = enum.auto()  # the call or the formula leaves a trailing axis alone as it is
    STACKS = enum.auto()  # the formula broadcasts over the leading axes of its tangents
    OUTER = enum.auto()  # a product with the first factor's free axes, and then the second's


class Kink(enum.Enum):
    """Where the function is not smooth."""

    AT_ZERO = enum.auto()
    AT_THE_ORIGIN = enum.auto()
    AT_A_TIE = enum.auto()  # the first argument equals another
    LARGEST = enum.auto()  # several elements are the largest
    SMALLEST = enum.auto()
    SORT = enum.auto()  # two elements are equal
    AT_WHOLE_NUMBERS = enum.auto()
    AT_HALVES = enum.auto()
    AT_MULTIPLES = enum.auto()  # the first argument is a multiple of the second

    @property
    def is_jump(self) -> bool:
        return self in (Kink.AT_WHOLE_NUMBERS, Kink.AT_HALVES, Kink.AT_MULTIPLES)


class Condition(enum.Enum):
    """What a function asks of values that move. A tie there may hide a smooth function's slope."""

    EQUAL = enum.auto()
    UNEQUAL = enum.auto()
    TRUTH = enum.auto()  # whether its first argument, or each of a ufunc's, is zero
    ALL = enum.auto()  # the same, and it is true only if all are
    ANY = enum.auto()  # the same, and it is false only if all are
    CONVERSION = enum.auto()  # the same, if it converts to truth values
    FILTER = enum.auto()  # whether the items of its last argument are zero, if its first is None
    NAN = enum.auto()  # whether its first argument is NaN


class AtZero(enum.Enum):
    """How a result of 0 comes from the arguments, so that a tie can be traced back to them."""

    KEPT = enum.auto()  # a zero argument gives zero
    FLAT = enum.auto()  # the same, and the slope there is 0
    INNER_PRODUCT = enum.auto()  # it is FLAT if both arguments are the same
    LENGTH = enum.auto()  # it has a corner there, whose slope is taken for 0
    DISTANCE = enum.auto()  # the LENGTH of the difference of two arguments


class Use(NamedTuple):
    """What is known of one call, by parameter."""

    literals: Mapping[str, float | None]  # each argument, if it is a literal number
    real_numbers: Collection[str]  # the arguments that are neither arrays nor complex
    on_numbers: bool  # the result is no array
    tests_inline: bool  # a test for the singular point is worth its length, to spare a call
    all_real: bool  # no argument can be complex


class Items(NamedTuple):
    """What is known of a call whose arguments go to a starred parameter, as x0, x1 and so on."""

    size: int
    first: object  # the first of them if it is a literal, or else None
    given: Collection[str]  # the parameters that the call has arguments for
    is_batched: bool  # tangents have a trailing axis of directions


@dataclass(frozen=True, eq=False)
class Rule:
    """How one function, method (``np.ndarray.sum``) or attribute (``np.ndarray.T``) is treated.

    Each fact holds for every call that `parameters` admits. One that is left unstated is unknown:
    the generated code may be longer for it, but is still right.
    """

    function: Any
    style: Style
    parameters: str  # as in a `def`, with literal defaults; a method's receiver comes first
    scope: Mapping[str, Any] = field(repr=False)  # the globals of its formulas

    # The derivative
    tangent: str = ""
    real: str = ""  # the formula as it simplifies when no argument can be complex
    cases: Callable[[Use], str | None] | None = None  # a simpler formula for some calls
    by_items: Callable[[Items], str | None] | None = None  # one with a term for each argument
    shared: Mapping[str, str] = field(default_factory=dict)  # primal values that formulas name
    product: str = ""  # of a bilinear function: its call, with {} for each factor
    substitute: Callable[..., Any] | None = None  # MODEL and PAIR
    passes_function: bool = False  # `substitute` serves several, and takes that, or its name, first
    square: "Rule | None" = None  # for `f(x) ** 2`, where that is smooth and `f` is not
    vector: str = ""  # the formula with a trailing axis of `directions`, where none is derived
    batch: Batch = Batch.UNKNOWN
    reads_as: str = ""  # how a trace shows a call in a formula, away from any singular point

    # The parameters
    linear: tuple[str, ...] = ()  # LINEAR: those that are replaced by their tangents
    ignores: tuple[str, ...] = ()  # the derivative by these is zero
    discrete: tuple[str, ...] = ()  # a float is an error or is rounded, so no derivative is lost
    raw: tuple[str, ...] = ()  # passed as they come, lists included
    cast: tuple[str, ...] = ()  # cast to the type of the data, and so rounded for integers
    as_floats: tuple[str, ...] = ()  # the formula could wrap around if these held integers
    by_first_item: str = ""  # if this one is a tuple, its tangent is that of its first item alone
    writes: str = ""  # the one that is changed in place; the formula changes its tangent

    # The callbacks of a solver, which is a PAIR
    # Those whose tangents it calls, each with its arguments: a "fixed" real number or a "moving"
    # number or array, and last "*args", or "args" if what is no tuple counts as one argument.
    calls: Mapping[str, str] = field(default_factory=dict)
    also_calls: tuple[str, ...] = ()  # those that only the solver itself calls
    swapped_by: str = ""  # an option that reverses the arguments before `args`
    record: Mapping[str, type] | None = None  # it returns one, and these fields are no data

    # Registered types of tangent
    of_type: type | None = None  # the rule holds where an operand is of this one, and only there
    # The result's class, or what it is if plain, by the kind of each argument; None for anything.
    # A kind is a registered class, int, float, str, slice, NoneType, np.ndarray (any plain data),
    # list, a tuple of kinds, or object. Such a rule only reads its arguments, but for `writes`,
    # and its result is new unless `result` is MAYBE_VIEW.
    gives: Callable[[Mapping[str, Any]], type | Result | None] | None = None

    # The result
    result: Result = Result.UNKNOWN
    unless_given: tuple[str, Result] | None = None  # the result without any of these options
    axes: Axes = Axes.UNKNOWN
    dtype: Dtype = Dtype.UNKNOWN
    precision: Precision = Precision.UNKNOWN
    spreads: bool = False  # ELEMENTWISE: each term has the result's full shape by itself
    from_lists: bool = False  # it makes an array of nested lists, whatever they hold
    drops_class: bool = False  # it gives plain data for a masked array, a matrix or a table

    # Special points
    kink: Kink | None = None
    condition: Condition | None = None
    at_zero: AtZero | None = None
    pole_free: bool = False  # the result is a sum of products of entries, or is bounded by one
    mends: bool = False  # a helper that itself mends tangents which an infinity has spoilt
    ignores_scale: bool = False  # a constant factor in the first argument only shifts the result

    @functools.cached_property
    def signature(self) -> ast.arguments:
        definition = ast.parse(f"def _({self.parameters}): pass").body[0]
        assert isinstance(definition, ast.FunctionDef)
        return definition.args

    @property
    def only_subscripts(self) -> bool:
        """Whether its formulas name the parameter `index` nowhere but alone in brackets."""
        text = self.tangent + self.vector
        return 0 < text.count("[index]") == text.count("index")

    def formula(self, use: Use) -> str:
        """The simplest formula that holds for this call."""
        simpler = self.cases and self.cases(use)
        return simpler or (self.real if use.all_real and self.real else self.tangent)

    def keeps_precision(self, use: Use, arguments: int) -> bool:
        """Whether the formula's value has the precision of the result, in this call."""
        if self.precision is Precision.WITH_ARRAY_FIRST:
            return next(iter(use.literals)) not in use.real_numbers
        is_alone = self.precision is Precision.WITH_ONE_ARGUMENT and arguments == 1
        return is_alone or self.precision is Precision.KEPT

"""What the analysis finds out about one function, called in one way."""

import ast
import enum
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from tangentgen.analysis import plans
from tangentgen.analysis.plans import Argument, Binding, Capture, DefaultsCheck, InPlace, Key
from tangentgen.errors import Location
from tangentgen.frontend.scopes import Scope
from tangentgen.frontend.source import Source
from tangentgen.ir.types import NOTHING, AbstractValue, AllocationSite, Function

Environment = dict[str, AbstractValue]


@dataclass(frozen=True)
class Tie:
    """Two values whose being equal may decide the result."""

    what: str
    location: Location  # of the comparison
    a: ast.expr
    b: ast.expr | None  # None for zero
    at: ast.expr  # it is tested once this has been evaluated
    holds: bool | None  # the tie matters only where `at` has this truth; None for either
    axis: ast.expr | None = None  # the axis of `a` that `at` has reduced


@dataclass(eq=False)
class Context:
    """One function, as it is called in one way.

    The value of a node covers all that the node gives on any run of those calls, and its plan is
    right for all of them. A statement that is not in `reached` never runs, and has neither.
    """

    source: Source
    scope: Scope
    function: Function  # the outermost function, which has the globals and the cells
    enclosing: "Context | None" = None  # for a nested function
    parameters: Environment = field(default_factory=dict)
    defaults: Environment = field(default_factory=dict)  # of a nested function
    variables: Environment = field(default_factory=dict)  # all that each one ever holds
    result: AbstractValue = NOTHING
    yielded: AbstractValue = NOTHING
    values: dict[Key, AbstractValue] = field(default_factory=dict)
    plans: dict[Key, "Plan"] = field(default_factory=dict)
    methods: dict[ast.AST, str] = field(default_factory=dict)  # calls of a method, with its name
    super_calls: set[ast.AST] = field(default_factory=set)  # those of them through `super()`
    in_place: dict[ast.AST, InPlace] = field(default_factory=dict)  # augmented assignments
    eager: set[ast.AST] = field(default_factory=set)  # generator expressions used up at once
    active_keys: set[ast.AST] = field(default_factory=set)  # keys that must turn out constant
    kept_decorators: set[ast.AST] = field(default_factory=set)  # they leave a tangent as it is
    captures: dict[tuple[ast.match_case, str], Capture] = field(default_factory=dict)
    defaults_to_check: dict[Key, DefaultsCheck] = field(default_factory=dict)
    must_transform: set[ast.AST] = field(default_factory=set)  # even if only the value is needed
    impossible: set[ast.AST] = field(default_factory=set)  # should raise, by their operands' kinds
    forbidden: dict[ast.AST, str] = field(default_factory=dict)  # statements, with the reasons
    reached: set[ast.AST] = field(default_factory=set)
    scalar_only: set[ast.AST] = field(default_factory=set)  # if arrays, the primal would raise
    nested: dict[ast.AST, "Context"] = field(default_factory=dict)
    loop_heads: dict[ast.AST, Environment] = field(default_factory=dict)
    sites: dict[Hashable, AllocationSite] = field(default_factory=dict)
    read_late: set[str] = field(default_factory=set)  # by closures and generators, at any time
    falls_off: bool = False  # a run may reach the end of the body
    writes: bool = False  # it, or what it calls, may change an object
    stores_tangents: bool = False  # into objects, which matters if they outlive the call
    has_effects: bool = False  # calling the original instead would lose or hide something
    takes_all_tangents: bool = False  # even of constants, since it has unseen callers
    ties: list[Tie] = field(default_factory=list)
    watched: dict[ast.AST, list[Tie]] = field(default_factory=dict)  # the parts of tested ties
    unsure: set[ast.AST] = field(default_factory=set)  # those whose tangents may be refused
    tests_ties: bool = False  # it is transformed only for its tests of ties
    unwanted: frozenset[int] = frozenset()  # the items of its result whose tangents nobody reads
    aside: set[ast.AST] = field(default_factory=set)  # the code that computes only those
    last_round: int = 0
    running: bool = False
    result_was_used: bool = False  # in this round, before it was complete

    @property
    def globals(self) -> dict[str, Any]:
        namespace: dict[str, Any] = self.function.function.__globals__
        return namespace

    @property
    def signature(self) -> ast.arguments:
        assert not isinstance(self.scope.node, ast.ClassDef)
        return self.scope.node.args

    @property
    def body(self) -> list[ast.stmt]:
        """Its statements. A lambda returns its expression."""
        body = self.scope.node.body
        return body if isinstance(body, list) else [ast.Return(body)]

    def owner(self, name: str) -> "Context | None":
        """The context whose variable a name is."""
        scope = self.scope.owner(name)
        context: Context | None = self
        while context and context.scope is not scope:
            context = context.enclosing
        return context

    def callee(self, key: Key) -> "Context | None":
        """The Python function that an operation calls, if the analysis has followed it."""
        plan = self.plans.get(key)
        return plan.context if isinstance(plan, UserCall) else None

    def has_tangent(self, name: str) -> bool:
        """Whether the variable is active anywhere."""
        owner = self.owner(name)
        return owner is not None and owner.variables.get(name, NOTHING).active

    def takes_tangent(self, parameter: str) -> bool:
        return self.takes_all_tangents or self.parameters[parameter].active

    @property
    def is_active(self) -> bool:
        return self.result.active or self.changes_things

    @property
    def changes_things(self) -> bool:
        """Whether its tangent form must run even if the tangent of its result is not needed."""
        reaches_out = self.enclosing or any(value.sites for value in self.parameters.values())
        return self.has_effects or self.tests_ties or (self.stores_tangents and bool(reaches_out))


@dataclass
class UserCall:
    """Call the tangent of a Python function. With no binding, starred arguments bind later."""

    context: Context
    arguments: list[Argument]
    binding: Binding | None
    is_head: bool  # whether the function is the call's head, or was found some other way


@dataclass
class Construction:
    cls: type
    init: UserCall | None


class Twin(enum.Enum):
    """What the context of a callback is the tangent of."""

    OF_FUNCTION = enum.auto()
    OF_CLOSURE = enum.auto()
    OF_METHOD = enum.auto()  # it takes the receiver first
    OF_OBJECT = enum.auto()  # its `__call__`
    OF_CALLER = enum.auto()  # a function that takes the callback first, and calls it


@dataclass
class Callback:
    """A function that a solver calls, whose tangent is generated with the solver's caller."""

    context: Context
    twin: Twin
    packed_from: int | None  # the arguments from this one on come as a tuple
    is_stateless: bool


@dataclass
class SolverCall(plans.PairCall):
    """The callbacks are by parameter, and None if the dispatcher must find their tangents."""

    callbacks: dict[str, list[Callback]] | None
    is_stateless: bool = False  # nothing that it calls changes what outlasts the call


# The plans for tables. Where one has another within it, that one's key is (its key, its class).

RESULT = -6  # as an operand: the value that the operation has just given


@dataclass
class Replay:
    """A helper gives the tangent from the whole call, or with `writes` changes the target's."""

    helper: Any
    operation: object
    arguments: list[Argument]
    writes: bool = False
    check: Any = None  # a helper that takes the tangent, so that it is made even if nothing uses it


@dataclass
class Labels:
    """An attribute that is constant, once the helper has checked the table's tangent."""

    helper: Any


@dataclass
class Beside:
    """The tangent is that of the `values` of a model, which `confirm` compares with the result."""

    values: AbstractValue
    confirm: Any


@dataclass
class OnEntries:
    """The plan within holds once the tables among the `operands` are arrays."""

    operands: dict[int, AbstractValue]
    result: AbstractValue  # on those arrays
    is_repeated: bool  # the tables give the value, and the arrays only its tangent
    is_labelled: bool  # the value may be a table
    align: Any = None  # the helper that converts operands whose labels may differ
    protect: Any = None  # the one that refuses stores through a view of a table


@dataclass
class Checked:
    """After the plan within, the helper tests the result and these arguments."""

    helper: Any
    reason: str
    arguments: list[Argument]


Plan = (
    Replay
    | Labels
    | Beside
    | OnEntries
    | Checked
    | plans.RuleCall
    | plans.PairCall
    | UserCall
    | Construction
    | plans.Mirror
    | plans.Intrinsic
    | plans.WriteOut
    | plans.GetAttribute
    | plans.SetAttribute
    | plans.Namespace
    | plans.Dynamic
    | plans.Refusal
)

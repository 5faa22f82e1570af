"""Rules for `operator`. Its arithmetic follows the rules of NumPy's ufuncs."""

import operator
from typing import Any

from tangentgen.rules.declare import constant, model, named, usual
from tangentgen.rules.record import Condition, Kink, Result


def item_of(items: Any, index: Any) -> Any:
    return items[index]


model(operator.getitem, item_of)
constant([operator.index, operator.length_hint], Result.INTEGER)
usual.constant(named(operator, "lt le ge gt"), Result.BROADCAST, kink=Kink.AT_A_TIE)
usual.constant(operator.eq, Result.BROADCAST, condition=Condition.EQUAL)
usual.constant(operator.ne, Result.BROADCAST, condition=Condition.UNEQUAL)
constant([operator.not_, operator.truth], Result.BOOLEAN, condition=Condition.TRUTH)
constant([operator.is_, operator.is_not, operator.contains], Result.BOOLEAN)

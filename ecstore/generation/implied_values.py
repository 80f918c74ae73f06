"""What a specification implies, for a run that cannot find it by going forward."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from ecstore.errors import IncompleteError, SpecificationError, UndecidedError
from ecstore.generation.family import Family, Parameter
from ecstore.generation.language.model import Value, spelled

SECONDS = 30

Result = TypeVar("Result")
Given = Mapping[Parameter, Value]


def with_implied(
    family: Family, given: Given, run: Callable[[Given], Result], *, may_lapse: bool = False
) -> Result:
    """Run, and if that leaves something open or a default may be at fault, run again with the implied values.

    With `may_lapse`, some of what is given need not apply, so the solver finding it invalid proves nothing.
    """
    try:
        return run(given)
    except IncompleteError as error:
        failure: SpecificationError = error
    except SpecificationError as error:
        if all(it in given or it.attribute.default is None for it in family.parameters):
            raise
        failure = error
    from ecstore.generation.solving.configurator import Configurator

    choices = {parameter.key: spelled(value) for parameter, value in given.items()}
    try:
        options = Configurator(family.version, family.root.item.name, time_limit=SECONDS).options(choices)
    except UndecidedError:
        raise failure from None
    except SpecificationError as invalid:
        raise (invalid if isinstance(failure, IncompleteError) and not may_lapse else failure) from None
    implied = family.given({it.parameter: it.value for it in options if it.status == "implied"})
    try:
        return run({**given, **implied})
    except IncompleteError as error:
        excluded = {(it.parameter, it.value) for it in options if it.status == "excluded"}
        still = {
            name: values and tuple(it for it in values if (name, it) not in excluded)
            for name, values in error.open.items()
        }
        raise IncompleteError(family.root.item.name, still, error.more) from None

"""Parameters: declared as annotated class attributes, checked by pydantic."""

import copy
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar, dataclass_transform, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from heartwire.engine.errors import GraphError, closest, unknown
from heartwire.engine.text import Text, map_strings, unset_variables


@dataclass(frozen=True)
class Unit:
    symbol: str


Hertz = Annotated[float, Field(gt=0), Unit("Hz")]
Seconds = Annotated[float, Field(gt=0), Unit("s")]
SecondsOrZero = Annotated[float, Field(ge=0), Unit("s")]
PerMinute = Annotated[float, Field(gt=0), Unit("bpm")]
Share = Annotated[float, Field(ge=0, le=1)]

_HIDDEN = object()
Secret = Annotated[str, _HIDDEN]
"""Text that no message shows."""

REQUIRED = object()
_STRICT = ConfigDict(strict=True, allow_inf_nan=False, arbitrary_types_allowed=True)


@dataclass(frozen=True)
class Parameter:
    annotation: Any
    default: Any
    adapter: TypeAdapter[Any]

    def show(self, value: Any) -> str:
        return "..." if _HIDDEN in get_args(self.annotation) else repr(value)

    def accept(self, value: Any) -> Any:
        """The value as the parameter's type. Only text from the environment or the command line is converted."""
        if self.annotation is not Any:
            value = _as_in_toml(value, lists=get_origin(self.annotation) is list)
        if isinstance(value, str) and Path in (self.annotation, *get_args(self.annotation)):
            return getattr(value, "folder", Path()) / Path(value).expanduser()
        try:
            return self.adapter.validate_python(map_strings(value, str))
        except ValidationError:
            return self.adapter.validate_python(map_strings(value, _typed))


def _as_in_toml(value: Any, lists: bool) -> Any:
    if lists and isinstance(value, list | tuple | range | np.ndarray):
        return [_as_in_toml(item, lists) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _typed(text: str) -> Any:
    return text.parsed() if isinstance(text, Text) and text.untyped else str(text)


def parameters_of(cls: type) -> dict[str, Parameter]:
    return _parameters_of(cls)


@cache
def _parameters_of(cls: type) -> dict[str, Parameter]:
    return {
        name: Parameter(hint, getattr(cls, name, REQUIRED), TypeAdapter(hint, config=_STRICT))
        for name, hint in get_type_hints(cls, include_extras=True).items()
        if not name.startswith("_") and ClassVar not in (hint, get_origin(hint))
    }


def _is_blank(value: Any) -> bool:
    """What `${NAME:-}` leaves, which stands for a parameter not given."""
    return isinstance(value, Text) and not value and bool(value.written) and not value.unset


def check_values(cls: type, values: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The acceptable values with defaults filled in, and a problem for each of the rest."""
    parameters = parameters_of(cls)
    strangers = [name for name in values if name not in parameters]
    problems = [unknown("parameter", name, parameters) for name in strangers]
    misspelled = {closest(name, parameters) for name in strangers}
    accepted = {}
    for name, parameter in parameters.items():
        if name not in values or _is_blank(values[name]):
            if parameter.default is not REQUIRED:
                accepted[name] = copy.copy(parameter.default)
            elif name not in misspelled:
                way_out = f"; {values[name].written} is empty" if name in values else ""
                problems.append(f'parameter "{name}" is missing{way_out}')
        elif unset := unset_variables(values[name]):
            problems += [f"{name}: {problem}" for problem in unset]
        else:
            try:
                accepted[name] = parameter.accept(values[name])
            except ValidationError as error:
                shown = parameter.show(map_strings(values[name], lambda text: getattr(text, "written", text)))
                reason = error.errors()[0]["msg"].removeprefix("Input ").removeprefix("Value error, ")
                problems.append(f"{name} = {shown:.80}: {reason}")
    return accepted, problems


@dataclass_transform(kw_only_default=True, eq_default=False)
class Component:
    """A source, node or sink. Its annotated class attributes are its parameters."""

    def __init__(self, **values: Any) -> None:
        accepted, problems = check_values(type(self), values)
        if problems:
            raise GraphError(*(f"{type(self).__name__}: {problem}" for problem in problems))
        for name, value in accepted.items():
            setattr(self, name, value)
        try:
            self.__post_init__()
        except ValueError as error:
            raise GraphError(str(error)) from error

    def __post_init__(self) -> None:
        """Check the parameters against each other, raising ValueError."""

    def __repr__(self) -> str:
        shown = (f"{name}={each.show(getattr(self, name))}" for name, each in parameters_of(type(self)).items())
        return f"{type(self).__name__}({', '.join(shown)})"


Built = TypeVar("Built", bound=Component)


def values_of(component: Component) -> dict[str, Any]:
    return {name: getattr(component, name) for name in parameters_of(type(component))}


def build(cls: type[Built], values: dict[str, Any], where: str) -> Built:
    """Make settings that stand in a table or a file of their own."""
    try:
        return cls(**values)
    except GraphError as error:
        problems = (problem.removeprefix(f"{cls.__name__}: ") for problem in error.problems)
        raise ValueError(f"{where}: {'; '.join(problems)}") from error

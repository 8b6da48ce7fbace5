"""Describing a source, node or sink from its code."""

import ast
import inspect
import itertools
import json
import textwrap
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from heartwire.engine.contract import Node, Sink
from heartwire.engine.parameters import REQUIRED, Component, Unit, parameters_of
from heartwire.engine.registry import section_of

_WORDS = {float: "number", int: "integer", bool: "true or false", str: "text", Path: "path", dict: "table"}


@dataclass(frozen=True)
class ParameterEntry:
    name: str
    type: str
    default: str
    text: str


@dataclass(frozen=True)
class Entry:
    section: str
    text: str
    wiring: list[str]
    parameters: list[ParameterEntry]


def describe(cls: type[Component]) -> Entry:
    texts = {name: text for base in reversed(cls.__mro__) for name, text in _attribute_docstrings(base).items()}
    own = list(inspect.get_annotations(cls))
    parameters = [
        ParameterEntry(name, _type(parameter.annotation), _default(parameter.default), texts.get(name, ""))
        for name, parameter in parameters_of(cls).items()
    ]
    parameters.sort(key=lambda entry: own.index(entry.name) if entry.name in own else len(own))
    return Entry(section_of(cls), inspect.cleandoc(cls.__doc__ or ""), _wiring(cls), parameters)


def _wiring(cls: type[Component]) -> list[str]:
    if issubclass(cls, Sink):
        return [f"Input: {' or '.join(kind.noun for kind in cls.accepts)}"]
    if not issubclass(cls, Node):
        return []
    inputs = [
        kind.noun if len(cls.inputs) == 1 else f"{port} ({kind.noun}{', optional' * (port in cls.optional)})"
        for port, kind in cls.inputs.items()
    ]
    events = [f"{kind} ({', '.join(fields)})" for kind, fields in cls.emits.items()]
    return [f"Input: {', '.join(inputs)}", f"Output: {', '.join(events) or cls.output.noun}"]


def _type(hint: Any) -> str:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return next((note.symbol for note in arguments if isinstance(note, Unit)), _type(arguments[0]))
    if origin is Literal:
        return " or ".join(map(json.dumps, arguments))
    if origin in (Union, UnionType):
        return " or ".join(_type(option) for option in arguments if option is not NoneType)
    if origin is list:
        return f"list of {_type(arguments[0])}"
    return _WORDS.get(origin or hint) or str(getattr(hint, "__name__", hint))


def _default(value: Any) -> str:
    if value is REQUIRED:
        return "required"
    return "optional" if value is None else f"default {json.dumps(value, default=str)}"


def _attribute_docstrings(cls: type) -> dict[str, str]:
    """Python discards the string under an attribute, so read it from the source."""
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(cls))).body
    except (OSError, TypeError):
        return {}
    texts = {}
    for pair in itertools.pairwise(getattr(definition, "body", [])):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                texts[name] = " ".join(text.split())
    return texts

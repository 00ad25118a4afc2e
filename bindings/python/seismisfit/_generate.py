"""Makes a Python class from the crate's description of a type with options.

After a change to the crate's misfits or options, run tools/write_stub.py.
"""

import inspect
import re
import textwrap
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from . import _native
from ._arrays import whole
from ._settings import Settings, option_property

_Function = TypeVar("_Function", bound=Callable[..., Any])


def class_name(rust_name: str) -> str:
    return rust_name.title().replace("_", "")


def prose(markdown: str) -> str:
    """The crate's documentation as plain text, with its formulas and without its Rust examples."""
    text = re.sub(r"(?m)^ ", "", markdown)
    text = re.sub(r"(?s)```text\n(.*?)```\n", lambda found: textwrap.indent(found[1], "    "), text)
    text = re.sub(r"(?s)```\n.*?```\n*", "", text)
    text = re.sub(r"(?m)^\[.*\]: .*\n?", "", text)
    text = re.sub(r"\[(`[^`]+`)\](\([^)]*\))?|\[([\w ]+)\]\([^)]*\)", r"\1\3", text)
    return re.sub(r"<(https[^>]*)>", r"\1", text).replace("::", ".").strip()


class Option(NamedTuple):
    name: str
    doc: str
    kind: str
    meanings: list[tuple[str, str]]
    range: str | None
    default: Any
    required: bool

    @property
    def choices(self) -> list[str]:
        return [choice for choice, _ in self.meanings]

    def typed(self, value: Any) -> Any:
        """The crate holds a count as a float."""
        return int(value) if self.kind == "int" and value is not None else value

    def given(self, value: Any) -> Any:
        """A caller's value as the crate takes it."""
        if self.kind != "pairs" or value is None or isinstance(value, str):
            return value
        pairs = [tuple(whole(f"an index in {self.name}", i) for i in pair) for pair in value]
        for pair in pairs:
            if len(pair) != 2 or not 0 <= min(pair) <= max(pair) < 2**63:
                raise ValueError(f"{self.name}: {pair} is not a pair of indices from 0")
        return pairs

    def parameter(self) -> inspect.Parameter:
        """Only a required option may be given by position, so that others can be added anywhere."""
        if self.required:
            return inspect.Parameter(self.name, inspect.Parameter.POSITIONAL_OR_KEYWORD)
        default = self.typed(self.default)
        return inspect.Parameter(self.name, inspect.Parameter.KEYWORD_ONLY, default=default)

    def documentation(self) -> str:
        kind = "{" + ", ".join(f'"{c}"' for c in self.choices) + "}" if self.choices else self.kind
        if not self.required:
            default = repr(self.typed(self.default)).replace("'", '"')
            kind += ", optional" if self.default is None else f", default {default}"
        notes = [self.doc + (f" It must be {self.range}." if self.range else "")]
        notes += [f'"{choice}": {meaning}' for choice, meaning in self.meanings]
        text = "\n".join(textwrap.fill(prose(note), 88) for note in notes)
        return f"{self.name} : {kind}\n" + textwrap.indent(text, "    ")


def _documentation(text: str, rows: "list[_native.OptionRow]") -> str:
    options = sorted((Option(*row) for row in rows), key=lambda option: not option.required)
    heading = ["", "Parameters", "----------"] if options else []
    return "\n".join([text, *heading, *(option.documentation() for option in options)])


def with_options_of(rust_name: str) -> Callable[[_Function], _Function]:
    """Adds to a function's docstring the method and the options of one of the crate's types."""

    def document(function: _Function) -> _Function:
        *_, doc, rows = _native.describe(rust_name)
        parts = [inspect.getdoc(function) or "", *prose(doc).split("\n\n")[1:]]
        function.__doc__ = _documentation("\n\n".join(parts), rows)
        return function

    return document


class Blueprint:
    """One class: the crate's description of it, and the base that holds its methods."""

    def __init__(self, description: "_native.Description", base: type[Settings]) -> None:
        self.rust_name, self.summary, self.doc, self.rows = description
        self.name = class_name(self.rust_name)
        self.base = base
        self.options = sorted((Option(*row) for row in self.rows), key=lambda o: not o.required)
        # An option named like a method, as `normalized` is, is read from `options`.
        self.attributes = [option for option in self.options if not hasattr(base, option.name)]

    @cached_property
    def built(self) -> type:
        signature = inspect.Signature([option.parameter() for option in self.options])
        by_name = {option.name: option for option in self.options}

        def initialize(instance: Settings, /, *args: Any, **kwargs: Any) -> None:
            try:
                given = signature.bind(*args, **kwargs).arguments
            except TypeError as error:
                raise TypeError(f"{self.name}{signature}: {error}") from None
            given = {name: by_name[name].given(value) for name, value in given.items()}
            options = instance._configure(self.rust_name, given)
            instance._options = {k: by_name[k].typed(value) for k, value in options.items()}

        namespace = {
            option.name: option_property(option.name, option.doc) for option in self.attributes
        }
        namespace |= {"__init__": initialize, "__signature__": signature, "__slots__": ()}
        namespace |= {
            "__doc__": _documentation(prose(self.doc), self.rows),
            "_rust_name": self.rust_name,
        }
        return type(self.name, (self.base,), namespace)

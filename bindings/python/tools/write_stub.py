"""Writes seismisfit/_catalog.pyi from the catalogue of the extension that is installed."""

import textwrap
from pathlib import Path

from seismisfit import _catalog
from seismisfit._generate import Blueprint, Option, prose

STUB = Path(__file__).parents[1] / "seismisfit" / "_catalog.pyi"


def annotation(option: Option) -> str:
    kind = f"Literal{option.choices}".replace("'", '"') if option.choices else option.kind
    kind = "Iterable[Sequence[int]]" if kind == "pairs" else kind
    return kind if option.required or option.default is not None else f"{kind} | None"


def class_stub(blueprint: Blueprint) -> str:
    parameters = ["self"]
    for option in blueprint.options:
        if not option.required and "*" not in parameters:
            parameters.append("*")
        default = repr(option.typed(option.default)).replace("'", '"')
        suffix = "" if option.required else f" = {default}"
        parameters.append(f"{option.name}: {annotation(option)}{suffix}")
    lines = [f'"""{prose(blueprint.summary)}"""', ""]
    lines += [f"{option.name}: Final[{annotation(option)}]" for option in blueprint.attributes]
    lines += ["def __init__(", *(f"    {it}," for it in parameters), ") -> None: ..."]
    # The base cannot name this class, which is made from it.
    if hasattr(blueprint.base, "registration"):
        lines += ["@property", "def registration(self) -> Registration: ..."]
    body = textwrap.indent("\n".join(lines), "    ")
    return f"class {blueprint.name}({blueprint.base.__name__}):\n{body}\n"


def text() -> str:
    bases = {blueprint.base for blueprint in _catalog.BLUEPRINTS}
    names = "".join(f'    "{blueprint.name}",\n' for blueprint in _catalog.BLUEPRINTS)
    head = [
        "# Generated from the crate's catalogue by tools/write_stub.py; do not edit.",
        "from collections.abc import Iterable, Sequence",
        "from typing import Final, Literal\n",
        "from seismisfit._generate import Blueprint",
        *sorted(f"from {base.__module__} import {base.__name__}" for base in bases),
        f"\nBLUEPRINTS: list[Blueprint]\n__all__ = [\n{names}]\n",
    ]
    return "\n".join(head + [class_stub(blueprint) for blueprint in _catalog.BLUEPRINTS])


if __name__ == "__main__":
    STUB.write_text(text(), encoding="utf-8")

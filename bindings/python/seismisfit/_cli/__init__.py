"""The command line, and how it ends."""

import os
import signal
import sys
import textwrap
from typing import NoReturn

from .. import _native
from .._generate import Option
from ._arguments import parser
from ._measure import run

_EXTRAS = {"segyio": "cli", "obspy": "cli", "scipy": "cli", "matplotlib": "cli", "pyasdf": "asdf"}
_FORMS = {"bool": "true|false", "pairs": "0:1/1:2"}


def _list_misfits() -> None:
    for name, summary, _, rows in _native.catalog():
        print(f"{name}\n    {summary}")
        for option in (Option(*row) for row in rows):
            shown = str(option.typed(option.default)).lower()
            default = "" if option.default is None else f" Default: {shown}."
            value = "|".join(option.choices) or _FORMS.get(option.kind, "NUMBER")
            doc = option.doc + (" Required." if option.required else default)
            print(f"    {option.name}={value}\n{textwrap.indent(textwrap.fill(doc, 88), ' ' * 8)}")


def _stop(number: int, _: object) -> NoReturn:
    raise SystemExit(128 + number)


def main(arguments: list[str] | None = None) -> int:
    given = parser().parse_args(arguments)
    # A batch queue's signal must unwind as Ctrl-C does, so that the output is put back.
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, *numbers)}

    def see_it_through() -> None:
        """Once the results are being moved into place, to stop would only be to fail."""
        for number in handlers:
            signal.signal(number, signal.SIG_IGN)

    try:
        for number in numbers:
            signal.signal(number, _stop)
        if given.command == "list":
            _list_misfits()
        else:
            run(given, see_it_through)
        sys.stdout.flush()
        return 0
    except KeyboardInterrupt:
        message, status = "interrupted", 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except ModuleNotFoundError as error:
        if error.name not in _EXTRAS:
            raise
        extra = f"the extra [{_EXTRAS[error.name]}] of seismisfit"
        message, status = f"this needs {error.name}: pip install {error.name}, or {extra}", 1
    except (OSError, ValueError, MemoryError) as error:
        message, status = str(error) or "out of memory", 1
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)
    print(f"seismisfit: {message}", file=sys.stderr)
    return status

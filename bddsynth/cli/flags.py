"""Ways to declare flags, and to check what was typed."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from functools import wraps
from typing import Any

import click

from bddsynth.errors import InputError

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def once(*declarations: str, **settings: Any) -> Decorator:
    """An option that is an error to give twice; by default the last would win silently."""

    def only(context: click.Context, option: click.Parameter, given: tuple[Any, ...]) -> Any:
        if len(set(given)) > 1:
            context.fail(f"{option.opts[-1]} can be given only once")
        return given[0] if given else default

    default = settings.pop("default", None)
    return click.option(*declarations, multiple=True, callback=only, **settings)


def many(*declarations: str, help: str, **settings: Any) -> Decorator:
    return click.option(*declarations, multiple=True, help=f"{help} Repeatable.", **settings)


def group(argument: str, kind: Any, *flags: Decorator) -> Decorator:
    """Declare `flags`, and pass their values as one `argument`: the dataclass `kind`."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(command)
        def gather(**given: Any) -> Any:
            own = {field.name: given.pop(field.name) for field in mine if field.name in names}
            return command(**given, **{argument: kind(**own)})

        declared = list(getattr(command, "__click_params__", []))
        gather.__dict__["__click_params__"] = added = declared.copy()
        for flag in reversed(flags):
            flag(gather)
        mine, names = fields(kind), {parameter.name for parameter in added[len(declared) :]}
        return gather

    return decorate


def at_most_one(**flags: object) -> None:
    """Refuse flags that exclude each other. None, False and () stand for a flag not given."""
    given = [
        "--" + flag.replace("_", "-")
        for flag, value in flags.items()
        if value is not None and value is not False and value != ()
    ]
    if len(given) > 1:
        raise InputError(f"{given[0]} and {given[1]} cannot be used together")


def pairs(flag: str, form: str, texts: Iterable[str]) -> dict[str, str]:
    """The values of a flag that takes NAME=VALUE, by name."""
    values: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value) or value.startswith("="):
            raise InputError(f"{flag} takes {form}, not '{text}'")
        if values.setdefault(name, value) != value:
            raise InputError(f"{flag} gives '{name}' two values")
    return values

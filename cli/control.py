"""`neurotide control`: send one request to a running service."""

import json
from enum import StrEnum
from typing import Annotated, Any

import typer

from ..errors import InputError
from .service_options import LOCAL, Connect, FoundControl, Keys


class Action(StrEnum):
    participants = "participants"
    state = "state"
    health = "health"
    marker = "marker"
    block = "block"
    schedule = "schedule"
    threshold = "threshold"
    record = "record"


_ARGUMENTS = {
    Action.marker: "the marker's label",
    Action.block: "baseline, training, rest or transfer",
    Action.threshold: 'a number, or "rule"',
    Action.record: "on or off",
}


def run(
    action: Annotated[Action, typer.Argument(metavar="ACTION", help=", ".join(Action) + ".")],
    argument: Annotated[
        str | None,
        typer.Argument(help=" ".join(f"{key}: {text}." for key, text in _ARGUMENTS.items())),
    ] = None,
    participant: Annotated[
        str | None, typer.Option(metavar="NAME", help="For whom (default: everyone).")
    ] = None,
    duration: Annotated[float | None, typer.Option(metavar="S", help="Of a block.")] = None,
    condition: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of a threshold (default: the first).")
    ] = None,
    connect: Connect = LOCAL,
    control: FoundControl = None,
    keys: Keys = None,
) -> None:
    """Send a marker, start a block, set a threshold or ask for the state. Prints the reply."""
    from ..client import Client

    options = {"participant": participant, "duration": duration, "condition": condition}
    request = {
        "command": action.value,
        **_argument_fields(action, argument),
        **{key: value for key, value in options.items() if value is not None},
    }
    for value in request.values():
        if isinstance(value, float) and not abs(value) < float("inf"):
            raise InputError(f"{value} is not a finite number.")
    with Client(connect, control=control, keys=keys) as client:
        try:
            reply = client.request(request)
        except TimeoutError as error:
            raise InputError(str(error)) from None
    print(json.dumps(reply, indent=1))
    if reply.get("healthy") is False:
        raise typer.Exit(1)


def _argument_fields(action: Action, argument: str | None) -> dict[str, Any]:
    if action not in _ARGUMENTS:
        if argument is not None:
            raise InputError(f'"{action}" takes no argument. To name someone, use --participant.')
        return {}
    wanted = InputError(f'After "{action}", give {_ARGUMENTS[action]}.')
    match action, argument:
        case _, None:
            raise wanted
        case Action.marker, _:
            return {"label": argument}
        case Action.block, "baseline" | "training" | "rest" | "transfer":
            return {"block": argument}
        case Action.record, "on" | "off":
            return {"on": argument == "on"}
        case Action.threshold, str(text):
            try:
                return {"value": None if text == "rule" else float(text)}
            except ValueError:
                raise wanted from None
    raise wanted

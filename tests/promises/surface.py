"""What a program can rely on, read from whichever daa is imported: the release's or this one."""

import argparse
import dataclasses
import inspect

import daa
from daa.cli import main

OF_A_NETWORK = ("aps", "clients", "notes", "background")
"""The attributes that docs/api.md names."""


def options():
    found = {}
    for command in main.COMMANDS:
        (commands,) = (a for a in main._parser(command)._actions if isinstance(a, argparse._SubParsersAction))
        parser = commands.choices[command]
        for action in parser._actions:
            for word in action.option_strings or [action.dest]:
                found[f"{command} {word}"] = {
                    "values": action.nargs,
                    "repeats": isinstance(action, argparse._AppendAction),
                    "required": action.required,
                    "default": repr(action.default),
                    "choices": action.choices and list(action.choices),
                }
    return found


def parameters():
    functions = {name: getattr(daa, name) for name in daa.__all__ if name.islower()}
    functions |= {
        "Trace": daa.Trace,
        "Network.from_matrix": daa.Network.from_matrix,
        "Result.from_json": daa.Result.from_json,
        "Result.to_json": daa.Result.to_json,
    }
    return {
        name: {
            parameter.name: {
                "position": position if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD else None,
                "default": None if parameter.default is parameter.empty else repr(parameter.default),
                "gathers": parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL),
            }
            for position, parameter in enumerate(inspect.signature(function).parameters.values())
        }
        for name, function in functions.items()
    }


def names():
    return [
        *daa.__all__,
        *(f"Result.{field.name}" for field in dataclasses.fields(daa.Result)),
        *(f"Network.{field.name}" for field in dataclasses.fields(daa.Network) if field.name in OF_A_NETWORK),
        *(f"Result.{name}" for name in ("gap", "jain_index") if hasattr(daa.Result, name)),
    ]


def links(source):
    """Of a network, or of each slot of a trace."""
    return [
        {
            client: {ap: link[0] for ap, link in slot.links_of(j).items()}
            for j, client in enumerate(slot.clients)
        }
        for slot in getattr(source, "slots", [source])
    ]

"""The `proxiv` command."""

import io
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from proxiv_core.errors import InputError
from proxiv_ui.locations import APP_FOLDER

# Each is the function of that name in the module of that name. They import the numerical libraries, which
# takes seconds, so the list of commands shows stand-ins.
_COMMANDS = {
    "suggest": "Rank pairs of proxies, without reading the outcome.",
    "analyze": "Estimate everyone's effect and the compliers' from a data file.",
    "simulate": "Run a Monte Carlo study.",
}
_PLAIN: dict[str, Any] = {"add_completion": False, "pretty_exceptions_enable": False, "rich_markup_mode": None}


class _LoadedWhenNamed(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if name in _COMMANDS:
            alone = typer.Typer(**_PLAIN)
            alone.command()(getattr(import_module(f"{__name__}.{name}"), name))
            command = typer.main.get_command(alone)
        return name, command, rest


program = typer.Typer(
    cls=_LoadedWhenNamed,
    help="What would the treatment do for everyone, not only for those who complied?",
    no_args_is_help=True,
    **_PLAIN,
)


@program.command()
def app(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="By default, the first free one from 8501.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open a browser tab.")] = True,
) -> None:
    """Start the app, on this computer only."""
    from streamlit.web import cli

    flags = [*([f"--server.port={port}"] if port else []), *([] if browser else ["--server.headless=true"])]
    cli.main(["run", str(APP_FOLDER / "app.py"), *flags], prog_name="streamlit")


for _name, _summary in _COMMANDS.items():
    program.command(_name, short_help=_summary)(lambda: None)


def main() -> None:
    # A Windows pipe defaults to a code page that has no λ or minus sign.
    for output in (sys.stdout, sys.stderr):
        if isinstance(output, io.TextIOWrapper):
            output.reconfigure(encoding="utf-8")
    try:
        program()
    except InputError as error:
        print(f"Error: {error.worded_for('command')}", file=sys.stderr)
        sys.exit(2)

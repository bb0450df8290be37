"""The `proxiv` command."""

import io
import sys
from importlib import import_module
from typing import Annotated, Any, Literal

import typer
from typer.core import TyperGroup

from proxiv_core.errors import InputError
from proxiv_ui.locations import APP_FOLDER, LOCAL_HOSTS

# Each is the function of that name in the module of that name. Those modules import the numerical libraries, which
# takes seconds. So the list of commands shows empty placeholders, and the real one is loaded only when it is named.
_COMMANDS = {
    "suggest": "Recommend proxies from among your columns, without reading the outcome.",
    "analyze": "Estimate the local and the overall average treatment effect from a data file.",
    "simulate": "Run a Monte Carlo study.",
}
Format = Literal["text", "csv", "json"]
# Given as flags, because a STREAMLIT_ variable in the environment overrules the settings file.
_PRIVACY_FLAGS = ("--server.enableCORS=true", "--server.enableXsrfProtection=true", "--browser.gatherUsageStats=false")
_PLAIN_OUTPUT: dict[str, Any] = {"add_completion": False, "pretty_exceptions_enable": False, "rich_markup_mode": None}


class _LoadedWhenNamed(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if name in _COMMANDS:
            function = getattr(import_module(f"{__name__}.{name}"), name)
            one_command = typer.Typer(**_PLAIN_OUTPUT)
            one_command.command()(function)
            command = typer.main.get_command(one_command)
        return name, command, rest


program = typer.Typer(
    cls=_LoadedWhenNamed,
    help="What would the treatment do for everyone, not only for those who complied?",
    no_args_is_help=True,
    **_PLAIN_OUTPUT,
)


@program.command()
def app(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="By default, the first free one from 8501.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open a browser tab.")] = True,
    address: Annotated[
        str, typer.Option(help="Listen here. The app has no password, so whoever can reach it can use it.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Answer to this host name too. Repeat for several.")
    ] = None,
) -> None:
    """Start the app, by default on this computer only."""
    from streamlit.web import cli

    if not address.strip():  # Streamlit would take that for every interface
        raise InputError("--address is empty. Give an address, or leave the flag out.", code="bad_flag")
    is_everywhere = address in ("0.0.0.0", "::")
    if is_everywhere and not allow_host:
        print("The app answers only to local names until --allow-host names this computer.", file=sys.stderr)
    address_to_open = "127.0.0.1" if is_everywhere else address
    allowed_hosts = dict.fromkeys([*LOCAL_HOSTS, address_to_open, *(allow_host or ())])
    flags = [f"--server.address={address}", f"--browser.serverAddress={address_to_open}", *_PRIVACY_FLAGS]
    flags += [f"--server.allowedHosts={host}" for host in allowed_hosts]
    if port:
        flags.append(f"--server.port={port}")
    if not browser:
        flags.append("--server.headless=true")
    cli.main(["run", str(APP_FOLDER / "app.py"), *flags], prog_name="streamlit")


for _name, _summary in _COMMANDS.items():
    program.command(_name, short_help=_summary)(lambda: None)


def main() -> None:
    # A Windows pipe defaults to a code page that has no λ or minus sign. Even UTF-8 cannot hold the bytes of an
    # argument that the system failed to decode, so those are escaped.
    for output in (sys.stdout, sys.stderr):
        if isinstance(output, io.TextIOWrapper):
            output.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        program()
    except InputError as error:
        print(f"Error: {error.worded_for('command')}", file=sys.stderr)
        sys.exit(2)

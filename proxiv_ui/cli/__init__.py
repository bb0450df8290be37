"""The `proxiv` command."""

import io
import sys
from typing import Annotated

import typer

from proxiv_core.errors import InputError
from proxiv_ui.cli.analyze import analyze
from proxiv_ui.cli.simulate import simulate
from proxiv_ui.locations import APP_FOLDER

program = typer.Typer(
    help="What would the treatment do for everyone, not only for those who complied?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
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


program.command()(analyze)
program.command()(simulate)


def main() -> None:
    # A Windows pipe defaults to a code page that has no λ or minus sign.
    for output in (sys.stdout, sys.stderr):
        if isinstance(output, io.TextIOWrapper):
            output.reconfigure(encoding="utf-8")
    try:
        program()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)

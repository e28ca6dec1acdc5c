"""The `threemeter` command: finds the subcommand, and turns every way out into an exit code."""

import gc
import importlib
import json
import os
import signal
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

import click

from threemeter.cli.closing import WindowWatch
from threemeter.cli.streams import prepare_streams
from threemeter.errors import ThreemeterError
from threemeter.jobs.exhibit_warning import said_plainly

#: Each is a module of this package with a `command`, imported only when it is called for.
COMMANDS = (
    "demo",
    "init",
    "check",
    "measure",
    "resume",
    "evaluate",
    "inspect",
    "report",
    "verify",
    "runs",
    "validate",
    "sim",
    "console",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"threemeter.cli.{cmd_name}").command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not ctx.resilient_parsing:
            from difflib import get_close_matches

            for near in get_close_matches(args[0].lower(), COMMANDS, n=1):
                ctx.fail(f"No such command {args[0]!r}. Did you mean {near}?")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Each command's whole first sentence, which click would cut off."""
        commands = [(name, self.get_command(ctx, name)) for name in COMMANDS]
        with formatter.section("Commands"):
            formatter.write_dl([(name, c.get_short_help_str(200)) for name, c in commands if c])


def _show_log(context: click.Context, _: click.Parameter, verbose: bool) -> None:
    if verbose and not context.meta.get("verbose"):
        from threemeter.log import shown

        context.meta["verbose"] = True
        context.find_root().with_resource(shown())


verbose_option = click.option(
    "--verbose",
    is_flag=True,
    expose_value=False,
    callback=_show_log,
    help="Show each message to and from the instruments as it goes.",
)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="threemeter")
@verbose_option
def threemeter() -> None:
    """Measure a transmitter in a 3 m chamber, judge its RF exposure, and write the exhibit.

    \b
    Example:
      threemeter demo
    """


def print_json(document: Any) -> None:
    click.echo(json.dumps(document, indent=2, allow_nan=False))


def run(arguments: Sequence[str]) -> int:
    """Run one command line. A command returns its exit code, or None for 0."""
    try:
        with said_plainly():
            return int(threemeter.main(arguments, "threemeter", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
        return _failed(arguments, 2, error.format_message())
    except ThreemeterError as error:
        click.echo("\n".join([f"Error: {error}", *getattr(error, "__notes__", ())]), err=True)
        return _failed(arguments, error.exit_code, error.cause, error.remedy)
    except (click.Abort, KeyboardInterrupt) as error:
        notes = getattr(error.__cause__ or error, "__notes__", ())
        click.echo("\n".join(["Interrupted.", *notes]), err=True)
        return _failed(arguments, 130, "Interrupted.")
    except Exception as error:
        from threemeter.log import log_bug

        cause = log_bug(error)
        click.echo(cause, err=True)
        return _failed(arguments, 70, cause, "Send that log to the developers.")


def _failed(arguments: Sequence[str], exit_code: int, cause: str, remedy: str = "") -> int:
    if "--json" in arguments:
        error = {"exit": exit_code, "cause": cause, "remedy": remedy}
        print_json({"format": 1, "ok": False, "error": error})
    return exit_code


def main() -> NoReturn:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads slow the search's small matrices
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # looking for them slows the start
    gc.set_threshold(100_000)  # so does collecting while the modules load
    output = prepare_streams()
    for name in ("SIGTERM", "SIGBREAK", "SIGHUP"):  # each stops the motors as Ctrl-C does
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    window = WindowWatch()
    window.start()
    exit_code = run(sys.argv[1:])
    window.finished.set()
    sys.stdout.flush()
    if output is not None and output.failure:
        click.echo(f"Error: Standard output cannot be written: {output.failure}.", err=True)
        exit_code = max(exit_code, 2)
    sys.exit(exit_code)

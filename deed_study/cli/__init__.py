"""The `deed` command. Command modules import heavy packages inside their functions, so help is instant."""

import importlib
import pkgutil
import sys

import typer

app = typer.Typer(
    help="Benchmark, solve and audit economic-emission dispatch. "
    "Exit status: 0 done, 1 infeasible, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

# Each public module here is one command, named after it.
for _module in pkgutil.iter_modules(__path__):
    if not _module.name.startswith("_"):
        app.command(_module.name)(importlib.import_module(f"{__name__}.{_module.name}").command)


@app.callback()
def _commands() -> None:
    pass


def main() -> None:
    try:
        app()
    except Exception as error:
        from deed_core.errors import InfeasibleError, InputError

        if not isinstance(error, InputError | InfeasibleError | OSError):
            raise
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, InfeasibleError) else 2)

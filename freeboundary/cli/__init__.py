"""The `freeboundary` command."""

import warnings
from typing import Any

import click

from .._version import __version__
from ..errors import TableError
from . import check, decide, export, figures, tables, validate
from .advise.command import advise
from .advise.readers.columns import Question
from .output import printable


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    """The commands, with the library's errors and warnings as one line each on standard error."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        """Run a command. Click's patterns are off, as on Windows it would take r[1].csv for one."""
        return super().main(*arguments, **{"windows_expand_args": False, **options})

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default")
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                raise  # Click ends quietly, as `| head` expects.
            except Question as error:
                raise _BadInput("\n".join(map(printable, str(error).split("\n")))) from error
            except (ValueError, TableError, OSError, ImportError) as error:
                raise _BadInput(printable(str(error))) from error
            finally:
                shown = [w for w in caught if issubclass(w.category, UserWarning | RuntimeWarning)]
                # Some libraries derive their deprecations from UserWarning too.
                shown = [w for w in shown if not issubclass(w.category, DeprecationWarning)]
                for message in dict.fromkeys(str(warning.message) for warning in shown):
                    click.echo(f"Warning: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="freeboundary")
def main() -> None:
    """Is another sample worth its cost, or do I decide now?"""


for _command in (
    tables.build,
    tables.info,
    export.export,
    validate.validate,
    check.check,
    figures.plot,
    decide.decide,
    advise,
):
    main.add_command(_command)

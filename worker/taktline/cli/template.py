"""The command that writes a planner's workbook."""

from pathlib import Path
from typing import Annotated

import typer

from taktline.cli.exits import UsageError
from taktline.cli.flags import Overrides, with_flag_groups
from taktline.cli.loading import load_for_template
from taktline.cli.terminal import note
from taktline.contract import parse_request
from taktline.tables import TableError, TableOptions

commands = typer.Typer()


@commands.command()
@with_flag_groups
def template(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The workbook to write, such as plan.xlsx.")],
    overrides: Overrides,
    table: TableOptions,
    source: Annotated[
        str | None, typer.Option("--from", metavar="FILE", help="Fill it from this request or table.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the workbook if it exists.")] = False,
) -> None:
    """Write a workbook to plan in, filled with a small example or from a request."""
    from taktline.tables.template import EXAMPLE, template_bytes

    if file.suffix.lower() != ".xlsx":
        raise UsageError(f"the template is an Excel workbook; call it {file.stem or 'plan'}.xlsx")
    if file.exists() and not force:
        raise UsageError(f"{file} exists, and may hold someone's plan; choose another name, or pass --force")
    if source is None and (table.given() or overrides != Overrides()):
        raise UsageError("the other flags say how to read --from FILE, and there is none")
    request = parse_request(EXAMPLE) if source is None else load_for_template(source, overrides, table)
    try:
        file.write_bytes(template_bytes(request))
    except TableError as error:
        raise UsageError(str(error)) from None
    except OSError as error:
        hint = "; is it open in Excel?" if isinstance(error, PermissionError) and file.is_file() else ""
        raise UsageError(f"cannot write {file}: {error.strerror}{hint}") from None
    note(f"Wrote {file}. Solve it with: taktline solve {file}")

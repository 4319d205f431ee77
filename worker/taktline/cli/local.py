"""The commands that need no Redis: solve, convert and replan.

The solver is imported where it is used, so that the other commands start without Numba.
"""

from typing import Annotated

import typer

from taktline.cli.exits import UsageError
from taktline.cli.flags import Overrides, RequestFile, TransferTime, with_flag_groups
from taktline.cli.interrupts import running_the_solver
from taktline.cli.loading import STANDARD_INPUT, load_request, load_with_additions, read_file
from taktline.cli.outputs import Outputs, prepare
from taktline.cli.progress import progress_bar
from taktline.cli.terminal import print_json
from taktline.contract import RequestRejected
from taktline.contract.writing import write_readable_json
from taktline.tables import TableOptions

commands = typer.Typer()


@commands.command()
@with_flag_groups
def solve(file: RequestFile, overrides: Overrides, outputs: Outputs, table: TableOptions) -> None:
    """Solve a request in this process. Ctrl-C prints the best schedule so far."""
    request = prepare(file, overrides, table, outputs)
    with running_the_solver() as should_stop:
        from taktline import solver

        with progress_bar(request.options.time_limit, request.time_unit, hint="Ctrl-C: stop here") as bar:
            result = solver.solve(request, on_progress=bar.show, should_stop=should_stop)
        outputs.deliver(result, request)


@commands.command()
@with_flag_groups
def convert(file: RequestFile, overrides: Overrides, table: TableOptions) -> None:
    """Print the JSON request that a table stands for."""
    print_json(write_readable_json(load_request(file, overrides, table).to_dict()))


@commands.command()
@with_flag_groups
def replan(
    request: Annotated[str, typer.Argument(metavar="REQUEST", help="The request or table that was solved.")],
    result: Annotated[str, typer.Argument(metavar="RESULT", help="Its result, as --json printed it.")],
    table: TableOptions,
    cycle: Annotated[
        int | None, typer.Option(metavar="N", help="The cycle that is about to start, counted from 1.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help='In place of --cycle: a date such as "2027-03-26 09:40", or the clock.'),
    ] = None,
    add: Annotated[str | None, typer.Option(metavar="FILE", help="Rush orders to bring in: JSON or a table.")] = None,
    freeze: Annotated[int | None, typer.Option(metavar="N", min=0, help="Hold the next N launches in place.")] = None,
    transfer_time: TransferTime = None,
) -> None:
    """Print the request for what remains of a plan, from a cycle or a moment on."""
    if (cycle is None) == (at is None):
        raise UsageError("say from when to replan, with either --cycle or --at")
    if [request, result, add].count(STANDARD_INPUT) > 1:
        raise UsageError("only one of REQUEST, RESULT and --add can come from standard input")
    try:
        plan, additions = load_with_additions(request, add, Overrides(transfer_time=transfer_time), table)
    except RequestRejected as rejection:
        if {"/status", "/makespan"} <= {fault.path for fault in rejection.faults}:
            raise UsageError(f"{request} is a result; name the request first, then its result") from None
        raise
    answer = read_file(result)
    with running_the_solver() as is_interrupted:
        from taktline import replanning

        try:
            remainder = replanning.replan(plan, answer, cycle, at=at, add=additions, freeze=freeze)
        except replanning.ReplanError as error:
            raise UsageError(str(error)) from None
    if is_interrupted():
        raise KeyboardInterrupt
    print_json(write_readable_json(remainder.to_dict()))

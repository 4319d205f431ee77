"""The commands that need no Redis: solve, convert and replan.

The solver is imported where it is used, so that the other commands start without Numba.
"""

import warnings
from typing import Annotated

import typer

from taktline.cli.exits import UsageError
from taktline.cli.flags import Overrides, RequestFile, TransferTime, with_flag_groups
from taktline.cli.interrupts import load_solver, stopping_on_interrupt
from taktline.cli.loading import STANDARD_INPUT, load_request, read_file
from taktline.cli.outputs import Outputs, prepare
from taktline.cli.progress import progress_bar
from taktline.cli.terminal import note, print_json
from taktline.contract import RequestRejected
from taktline.contract.writing import write_readable_json
from taktline.tables import TableOptions

commands = typer.Typer()


@commands.command()
@with_flag_groups
def solve(file: RequestFile, overrides: Overrides, outputs: Outputs, table: TableOptions) -> None:
    """Solve a request in this process. Ctrl-C prints the best schedule so far."""
    request = prepare(file, overrides, table, outputs)
    load_solver(request.options.algorithm)
    from taktline import solver

    with stopping_on_interrupt() as should_stop:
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
    cycle: Annotated[int, typer.Option(metavar="N", help="The cycle that is about to start, counted from 1.")],
    table: TableOptions,
    transfer_time: TransferTime = None,
) -> None:
    """Print the request for what remains of a plan at the start of a cycle."""
    if request == result == STANDARD_INPUT:
        raise UsageError("only one of REQUEST and RESULT can come from standard input")
    try:
        plan = load_request(request, Overrides(transfer_time=transfer_time), table)
    except RequestRejected as rejection:
        if {"/status", "/makespan"} <= {fault.path for fault in rejection.faults}:
            raise UsageError(f"{request} is a result; name the request first, then its result") from None
        raise
    answer = read_file(result)
    load_solver("given")
    from taktline import replanning

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", replanning.ChangeoverStateWarning)
        try:
            remainder = replanning.replan(plan, answer, cycle)
        except replanning.ReplanError as error:
            raise UsageError(str(error)) from None
    print_json(write_readable_json(remainder.to_dict()))
    for warning in caught:
        note(f"warning: {warning.message}")

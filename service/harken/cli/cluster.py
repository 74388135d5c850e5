"""`harken cluster`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from harken.cli.serve import run_daemon, settings_of, with_daemon_flags

if TYPE_CHECKING:
    from harken.settings import Settings


@with_daemon_flags
def cluster(
    workers: Annotated[
        int | None, Option(metavar="N", min=1, help="By default, one to a core.")
    ] = None,
    *,
    flags: dict[str, Any],
) -> None:
    """Run a whole cluster on this machine, to use all its cores."""
    from harken.one_machine_cluster import servers_and_workers
    from harken.system import loop

    async def run(settings: "Settings") -> None:
        async with servers_and_workers(settings, workers) as front:
            await run_daemon(front)

    loop.run(run(settings_of(flags)), fast=True)

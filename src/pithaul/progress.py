"""Progress, assumptions and warnings go to the `pithaul` logger; the command line shows them on standard error."""

import logging

log = logging.getLogger("pithaul")


def assumed(message: str, *args: object) -> None:
    """Say what a reader took a file to mean, such as a unit or a column's role. Arguments are as for `log.info`."""
    log.info(message, *args, extra={"assumed": True})

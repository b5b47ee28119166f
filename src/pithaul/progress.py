"""Progress and warnings go to the `pithaul` logger; the command line shows them on standard error."""

import logging

log = logging.getLogger("pithaul")

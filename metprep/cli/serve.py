"""`metprep serve`."""

import signal
from contextlib import suppress
from typing import Annotated

from metprep.cli.console import Summary
from metprep.cli.help import with_examples
from metprep.cli.options import option, switch


@with_examples("", "--port 8050 --no-browser")
def serve(
    port: Annotated[
        int, option(None, "N", "The port on this machine; default any free one.", "--port")
    ] = 0,
    no_browser: Annotated[
        bool, switch(None, "--no-browser", "Only print the address; do not open it.")
    ] = False,
) -> Summary:
    """Open a page in the browser that leads from a station's files to AUSTAL's input."""
    import webbrowser

    from metprep.web.server import PageServer

    # Closing the terminal's window must tidy up as Ctrl-C does. Windows has only the second signal.
    for name in ("SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), PageServer(port) as server:
        print(f"The page is at {server.address}")
        print("Keep this window open while you use it. Ctrl-C ends it.", flush=True)
        if not no_browser:
            webbrowser.open(server.address)
        server.wait()
    return Summary()

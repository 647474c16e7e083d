"""Where the open data come from, and where their copies are kept."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from metprep.core.errors import quote_input
from metprep.core.messages import error_of

DWD_SERVER = "https://opendata.dwd.de/climate_environment/CDC/observations_germany/climate/"
DEFAULT_TIMEOUT = 30.0  # s
_LONGEST_TIMEOUT = 3600.0  # s


@dataclass(frozen=True)
class Access:
    """The keywords that every online function has; `metprep.stations` describes them."""

    server: str | None = None
    cache: str | os.PathLike[str] | None = None
    timeout: float = DEFAULT_TIMEOUT

    def __post_init__(self) -> None:
        if not 0 < self.timeout <= _LONGEST_TIMEOUT:
            raise error_of("timeout_range", most=_LONGEST_TIMEOUT, seconds=self.timeout)

    @property
    def address(self) -> str:
        """The server's address up to and including the slash after `climate`."""
        address = (self.server or os.environ.get("METPREP_SERVER") or DWD_SERVER).strip()
        try:
            parts = urlsplit(address)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if "@" in address:  # it would end up in messages and in the report
            raise error_of("server_with_password")
        if not usable or not all("!" <= c <= "~" and c not in "?#" for c in address):
            raise error_of("no_server_address", text=quote_input(address), example=DWD_SERVER)
        return address.rstrip("/") + "/"

    @property
    def cache_folder(self) -> Path:
        """The user's choice, or else the place that the system has for caches."""
        chosen = self.cache or os.environ.get("METPREP_CACHE")
        if chosen:
            return Path(chosen)
        if sys.platform == "win32":
            return Path(os.environ.get("LOCALAPPDATA") or Path.home()) / "metprep" / "Cache"
        if sys.platform == "darwin":
            return Path.home() / "Library" / "Caches" / "metprep"
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "metprep"

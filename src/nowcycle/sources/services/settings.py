"""Where the services are, and how long to keep trying them."""

import re
from dataclasses import dataclass

from nowcycle.errors import InputError, check_count, check_positive, is_number
from nowcycle.sources.services.addresses import is_web_address

LONGEST_TIMEOUT = 86_400
ADDRESSES = ("fred_api", "fred_csv", "ecb", "eurostat", "oecd", "imf", "bis", "ameco")


@dataclass(frozen=True)
class Settings:
    """`timeout` bounds one request, from connecting to the last byte; `backoff` is the wait
    before the first of the `retries`, and doubles. Both are in seconds.

    >>> from nowcycle.data.services import Settings
    >>> Settings(retries=0).retries
    0
    """

    fred_api: str = "https://api.stlouisfed.org/fred"
    fred_csv: str = "https://fred.stlouisfed.org/graph/fredgraph.csv"
    ecb: str = "https://data-api.ecb.europa.eu/service"
    eurostat: str = "https://ec.europa.eu/eurostat/api/dissemination"
    key_variable: str = "FRED_API_KEY"
    timeout: float = 120.0
    retries: int = 3
    backoff: float = 2.0
    oecd: str = "https://sdmx.oecd.org/public/rest"
    imf: str = "https://api.imf.org/external/sdmx/2.1"
    bis: str = "https://stats.bis.org/api/v1"
    ameco: str = "https://webgate.ec.europa.eu/ecfin/redisstat/api/dissemination"

    def __post_init__(self) -> None:
        for name in ADDRESSES:
            address = getattr(self, name)
            if not is_web_address(address) or re.search("[?#]", address):
                raise InputError(f"{name} must be an http:// or https:// address with no query.")
        variable = self.key_variable
        is_name = isinstance(variable, str) and re.fullmatch(r"[A-Za-z_]\w*", variable)
        # The value is not shown: the likely mistake is to have pasted the key itself.
        if not is_name or re.fullmatch(r"[a-z0-9]{32}", variable):
            raise InputError(
                "key_variable must be the name of an environment variable, such as FRED_API_KEY, "
                "and not the key itself."
            )
        check_positive("timeout", self.timeout)
        if self.timeout > LONGEST_TIMEOUT:
            raise InputError(f"timeout is limited to {LONGEST_TIMEOUT:,} seconds.")
        check_count("retries", self.retries)
        if not is_number(self.backoff) or self.backoff < 0:
            raise InputError(f"backoff must be a number, 0 or more; got {self.backoff!r}.")

"""The rig's [mqtt] table."""

import re
from typing import Annotated, Self

from pydantic import Field, model_validator

from protocols.settings import Settings, setting_error

Text = Annotated[str, Field(min_length=1)]

_NEEDS = {
    "username": "host",
    "tls": "host",
    "password_file": "username",
    "ca_file": "tls",
    "certificate_file": "tls",
    "private_key_file": "certificate_file",
}


class Mqtt(Settings):
    """Without a `host`, a broker of the product's own is started on loopback.

    The rig file is stored with every run, so each secret stands in a file of its own.
    """

    enabled: bool = True
    host: Text | None = None
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    username: Text | None = None
    password_file: Text | None = None
    tls: bool = False
    ca_file: Text | None = None
    certificate_file: Text | None = None
    private_key_file: Text | None = None
    control_key_file: Text | None = None

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        # Not quoted in the message: a URL may hold a password.
        if self.host and not re.fullmatch(
            r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-fA-F.]*(:[0-9a-fA-F.]*){2,7}", self.host
        ):
            raise setting_error("host", "must be a name or an IP address alone. The port and user have their own keys")
        for key, needed in _NEEDS.items():
            if getattr(self, key) and not getattr(self, needed):
                raise setting_error(key, f"has no effect without {needed}. Set that too, or leave this out")
        return self

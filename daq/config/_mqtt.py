"""The rig's [mqtt] table."""

from typing import Annotated

from pydantic import Field

from protocols.settings import Settings


class Mqtt(Settings):
    """Without a `host`, a broker of the product's own is started on loopback."""

    enabled: bool = True
    host: Annotated[str, Field(min_length=1)] | None = None
    port: Annotated[int, Field(ge=1, le=65535)] = 1883

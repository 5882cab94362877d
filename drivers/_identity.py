"""Making sure of who is at the other end."""

from drivers.errors import NoReplyError, WrongInstrumentError
from drivers.links import Link

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


async def confirm_identity(link: Link, model: str, required_text: str | None) -> str:
    """Asks the link's landmark query, which is the instrument's description of itself."""
    try:
        description = await link.synchronise()
    except NoReplyError as error:
        if not error.heard:
            raise
        raise WrongInstrumentError(f"expected {model}, but the answer was {error.heard[-1]!r}") from None
    if required_text and required_text.casefold() not in description.casefold():
        raise WrongInstrumentError(
            f"expected {model} with {required_text!r} in its identity, but found {description!r}"
        )
    return description

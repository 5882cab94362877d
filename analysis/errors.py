"""The one error that means "the user's input is wrong"."""


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the mend."""

    @property
    def sentence(self) -> str:
        """The message, with its full stop unless it ends in a question."""
        text = str(self).rstrip(".")
        return text if text.endswith("?") else f"{text}."

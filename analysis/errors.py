"""The one error that means "the user's input is wrong"."""


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the mend."""

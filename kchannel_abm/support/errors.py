"""What the package raises and warns of."""


class InputError(ValueError):
    """A request that cannot be honoured. The message names the value and the fix.

    Args:
        message: What is wrong, and how to put it right.
        keyword: The keyword at fault, where there is one.
    """

    def __init__(self, message: str, keyword: str | None = None) -> None:
        super().__init__(message)
        self.keyword = keyword


class RunWarning(UserWarning):
    """The run finished, but its numbers need care."""

"""The one error by which the firmware refuses a blob or a request."""


class Refusal(Exception):
    """`args` is one of `firmware.reasons`, and a number that says where or how much."""


def require(condition: object, reason: int, detail: int = 0) -> None:
    """Raise `Refusal(reason, detail)` unless the condition holds."""
    if not condition:
        raise Refusal(reason, detail)

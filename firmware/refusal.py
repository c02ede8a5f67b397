"""How the firmware says no."""


class Refusal(Exception):
    """`args` is one of `firmware.reasons`, and a number that says where or how much."""


def require(condition: object, reason: int, detail: int = 0) -> None:
    if not condition:
        raise Refusal(reason, detail)

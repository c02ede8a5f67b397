"""A design as one row of numbers, with the names that `solve --json` gives them."""

from offline_tool.optimiser import Design

_RATE = "bit/s/Hz"
LABELS = {
    "throughput": f"secrecy throughput Ω_s ({_RATE})",
    "worst_outage": "true outage probability at peak power",
    "mu_b_db": "mode switch μ_B (dB)",
    "fd_probability": "probability of FD, P_FD",
    "hd_probability": "probability of HD, P_HD",
    "fd_bob_dbm": "jamming power P_B (dBm)",
    "fd_code_rate": f"code rate R_C of FD ({_RATE})",
    "fd_secrecy_rate": f"secrecy rate R_S of FD ({_RATE})",
    "fd_mu_a": "threshold μ_A of FD (ratio)",
    "hd_code_rate": f"code rate R_C of HD ({_RATE})",
    "hd_secrecy_rate": f"secrecy rate R_S of HD ({_RATE})",
    "hd_mu_a": "threshold μ_A of HD (ratio)",
}
"""Each column, and what the axis of a plot calls it."""
COMPARISONS = {
    "fd_only_throughput": "FD only",
    "hd_only_throughput": "HD only",
    "adaptive_bound": "adaptive bound",
}
"""Columns that each cost a further search."""


def design_value(design: Design, column: str) -> float | None:
    """The design's value in a column; None if that belongs to a mode which is never used."""
    if hasattr(Design, column):
        value: float | None = getattr(design, column)
        return value
    mode_name, _, field = column.partition("_")
    mode = getattr(design, mode_name)
    return None if mode is None else float(getattr(mode, field))

"""The paper's Figs. 3 to 8, by its own closed-form outage.

It gives ρ and μ_B in "dBm" that count from 1 W. Here they are true ratios, 30 dB lower.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from offline_tool.figures.links import PAPER
from offline_tool.model.units import from_db
from offline_tool.optimiser import fd_only_design, solve
from offline_tool.plots.chart import Axis, Chart, Curve
from offline_tool.scenario import Scenario

_LINK = PAPER.replace(outage_model="approximate")
_MAX_OUTAGES = (0.01, 0.1)
_COMMON = "Approximate model, α = 4, d_AB = 10 m, σ² = −90 dBm"
_RHO = "−100 dB (the paper's “−70 dBm”)"


@dataclass(frozen=True)
class _Range:
    """A scenario key along the x axis."""

    axis: Axis
    values: range

    def measure(self, quantity: Callable[[Scenario], float], **keys: float) -> list[float]:
        return [quantity(_LINK.replace(**keys, **{self.axis.column: x})) for x in self.values]

    def chart(self, title: str, y_axis: Axis, curves: list[Curve], note: str) -> Chart:
        return Chart(title, self.axis, y_axis, self.values, curves, f"{_COMMON}. {note}")


_ALICE = _Range(Axis("alice_max_dbm", "Alice's power budget P_Amax (dBm)"), range(-50, 51, 2))
_BOB = _Range(Axis("bob_max_dbm", "Bob's power budget P_Bmax (dBm)"), range(-40, 41, 2))
_CANCELLATION = _Range(
    Axis("rho_db", "self-interference ρ (dB; add 30 for the paper's “dBm”)"), range(-140, -39, 2)
)


def hd_against_alice_power() -> Chart:
    """Fig. 3"""
    curves = [
        Curve(
            f"λ_e = {density:.0e}, ε = {bound}".replace("e-0", "e-"),
            _ALICE.measure(_hd_part, eve_density_per_m2=density, max_outage=bound, mu_b_db=-100),
            marker,
            dash,
        )
        for dash, density in enumerate((1e-5, 3e-5))
        for marker, bound in enumerate(_MAX_OUTAGES)
    ]
    note = f"ρ = μ_B = {_RHO}. Our choice: λ_e and ε."
    return _ALICE.chart("Fig. 3: half duplex", _throughput("Ω_HD"), curves, note)


def fd_against_alice_power() -> Chart:
    """Fig. 4(a)"""
    return _fd_panel("a", _ALICE, "bob_max_dbm", "P_Bmax", (0, 20))


def fd_against_bob_power() -> Chart:
    """Fig. 4(b)"""
    return _fd_panel("b", _BOB, "alice_max_dbm", "P_Amax", (-10, 10))


def fd_beside_hd() -> Chart:
    """Fig. 5"""
    curves = [
        Curve(
            f"{mode}, μ_B = {mu_b_db} dB",
            _ALICE.measure(quantity, mu_b_db=mu_b_db, bob_min_dbm=-10),
            marker,
            dash,
        )
        for marker, mu_b_db in enumerate((-110, -100, -90, -70, -60))
        for dash, (mode, quantity) in enumerate((("FD", _fd_part), ("HD", _hd_in_place_of_fd)))
    ]
    note = (
        f"λ_e = 1e-5 /m², ε = 0.05, −10 ≤ P_B ≤ 10 dBm, ρ = {_RHO}. "
        "Our choice: each μ_B but −70 dB (the paper's “−40 dBm”)."
    )
    title = "Fig. 5: each mode over the slots with self-interference up to μ_B"
    return _ALICE.chart(title, _throughput("Ω_comp"), curves, note)


def three_schemes() -> Chart:
    """Fig. 6"""
    schemes: dict[str, dict[str, float]] = {
        "switched": {},
        "almost FD": {"mu_b_db": -70},
        "almost HD": {"mu_b_db": -130},
    }
    curves = [
        Curve(
            f"{name}, ε = {bound}",
            _ALICE.measure(_switched, max_outage=bound, **keys),
            marker,
            dash,
        )
        for marker, bound in enumerate(_MAX_OUTAGES)
        for dash, (name, keys) in enumerate(schemes.items())
    ]
    note = (
        f"λ_e = 1e-5 /m², P_Bmax = 10 dBm, ρ = {_RHO}. Almost FD is μ_B = −70 dB, "
        "almost HD is μ_B = −130 dB. Our choice: ε, and no least P_B."
    )
    return _ALICE.chart("Fig. 6: three schemes", _throughput("Ω_s"), curves, note)


def mode_probabilities() -> Chart:
    """Fig. 7"""
    shares: dict[str, Callable[[Scenario], float]] = {
        "FD": lambda link: solve(link).fd_probability,
        "HD": lambda link: solve(link).hd_probability,
    }
    curves = [
        Curve(
            f"{mode}, ε = {bound}",
            _CANCELLATION.measure(share, max_outage=bound, bob_max_dbm=30),
            marker,
            dash,
        )
        for dash, (mode, share) in enumerate(shares.items())
        for marker, bound in enumerate((0.01, 0.05, 0.1))
    ]
    y_axis = Axis("probability", "probability of the mode, P_FD or P_HD")
    note = "λ_e = 1e-5 /m², P_Amax = 10 dBm, P_Bmax = 30 dBm. Our choice: ε."
    return _CANCELLATION.chart("Fig. 7: how often each mode is used", y_axis, curves, note)


def switched_against_alice_power() -> Chart:
    """Fig. 8(a)"""
    return _switched_panel("a", _ALICE, "P_Bmax")


def switched_against_bob_power() -> Chart:
    """Fig. 8(b)"""
    return _switched_panel("b", _BOB, "P_Amax")


def _fd_panel(panel: str, along: _Range, key: str, symbol: str, dbms: tuple[int, int]) -> Chart:
    curves = [
        Curve(
            f"{symbol} = {dbm} dBm, ε = {bound}",
            along.measure(
                _fd_part, eve_density_per_m2=1e-4, max_outage=bound, mu_b_db=-100, **{key: dbm}
            ),
            marker,
            dash,
        )
        for dash, dbm in enumerate(dbms)
        for marker, bound in enumerate(_MAX_OUTAGES)
    ]
    note = f"λ_e = 1e-4 /m², ρ = μ_B = {_RHO}. Our choice: ε."
    return along.chart(f"Fig. 4({panel}): full duplex", _throughput("Ω_FD"), curves, note)


def _switched_panel(panel: str, along: _Range, other_budget: str) -> Chart:
    curves = [
        Curve(
            f"ρ = {rho_db} dB, ε = {bound}",
            along.measure(_switched, rho_db=rho_db, max_outage=bound),
            marker,
            dash,
        )
        for dash, rho_db in enumerate((-100, -80))
        for marker, bound in enumerate(_MAX_OUTAGES)
    ]
    note = f"λ_e = 1e-5 /m², {other_budget} = 10 dBm. Our choice: ρ and ε."
    return along.chart(f"Fig. 8({panel}): switched FD/HD", _throughput("Ω_s"), curves, note)


def _throughput(symbol: str) -> Axis:
    return Axis("throughput", f"secrecy throughput {symbol} (bit/s/Hz)")


def _switched(link: Scenario) -> float:
    return solve(link).throughput


def _fd_part(link: Scenario) -> float:
    """Ω_FD, which is also Ω_FD^comp: what FD carries in the slots with ρ·γ_BB ≤ μ_B."""
    return fd_only_design(link).throughput


def _hd_part(link: Scenario) -> float:
    """Ω_HD: what HD carries in the slots with ρ·γ_BB > μ_B."""
    return _switched(link.replace(bands=1)) * _share_above_mu_b(link)


def _hd_in_place_of_fd(link: Scenario) -> float:
    """Ω_HD^comp: what HD would carry in FD's slots."""
    return _switched(link.replace(bands=1)) * (1 - _share_above_mu_b(link))


def _share_above_mu_b(link: Scenario) -> float:
    assert link.mu_b_db is not None
    return math.exp(-from_db(link.mu_b_db - link.rho_db))

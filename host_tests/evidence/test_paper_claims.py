"""Each claim that the paper's text makes of a figure, as it makes it.

A false claim is a strict expected failure, and the test after it pins the numbers that
`docs/evidence.md` gives.
"""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from offline_tool.figures import FIGURES
from offline_tool.figures.links import PAPER
from offline_tool.optimiser import fd_only_design, solve

LINK = PAPER.replace(outage_model="approximate")
SOLVER_ERROR = 1e-6
"""In bit/s/Hz, or in probability."""
GRID_STEP_DB = 2
MU_BS_DB = (-110, -100, -90, -70, -60)


def false_claim(reason):
    return pytest.mark.xfail(reason=f"the paper: {reason}", raises=AssertionError, strict=True)


@cache
def chart(name):
    return FIGURES[name]()


def curve(name, label):
    return np.array(chart(name).values(label))


def curves(name, containing=""):
    found = [np.array(each.values) for each in chart(name).curves if containing in each.label]
    if not found:
        raise LookupError(containing)
    return found


def at(name, label, x):
    return curve(name, label)[list(chart(name).xs).index(x)]


def turning_point(xs, values):
    """The least budget that gives 99 % of the plateau."""
    return xs[int(np.argmax(np.array(values) >= 0.99 * values[-1]))]


def fd_turning_point(name, link):
    key, xs = chart(name).x_axis.column, chart(name).xs
    return turning_point(xs, [fd_only_design(link.replace(**{key: x})).throughput for x in xs])


def true_over_approximate(distance_m):
    return curve("fig2", f"d_AB = {distance_m} m, exact") / curve("fig2", "approximate, any d_AB")


def fd_lead(mu_b_db):
    return curve("fig5", f"FD, μ_B = {mu_b_db} dB") - curve("fig5", f"HD, μ_B = {mu_b_db} dB")


@pytest.mark.parametrize(
    "distance_m", [1, 10, pytest.param(30, marks=false_claim("29 % apart at 30 m"))]
)
def test_fig2_the_closed_form_is_almost_the_exact_outage_up_to_zigbee_range(distance_m):
    assert true_over_approximate(distance_m) == pytest.approx(1, abs=0.1)


def test_fig2_in_truth_the_closed_form_is_too_low_and_more_so_with_distance():
    worst = [true_over_approximate(distance_m).max() for distance_m in (1, 10, 30, 100)]
    assert worst == pytest.approx([1.0006, 1.04, 1.29, 3.3], rel=3e-3)


def test_fig2_outage_grows_with_the_density():
    assert all((np.diff(values) > 0).all() for values in curves("fig2", "exact"))


@pytest.mark.parametrize("name", ["fig3", "fig4a", "fig4b", "fig8a", "fig8b"])
def test_throughput_rises_with_the_budget_and_then_reaches_a_plateau(name):
    for values in curves(name):
        assert np.diff(values).min() > -SOLVER_ERROR
        assert values[-1] > 1.1 * values[0]
        assert values[-6:] == pytest.approx(values[-1], rel=1e-4)


@pytest.mark.parametrize("name", ["fig3", "fig4a", "fig4b", "fig8a", "fig8b"])
def test_a_looser_outage_bound_carries_more(name):
    for strict, loose in zip(curves(name, "ε = 0.01"), curves(name, "ε = 0.1"), strict=True):
        assert (loose > strict).all()


def test_fig3_sparser_eavesdroppers_let_more_through():
    for sparse, dense in zip(curves("fig3", "1e-5"), curves("fig3", "3e-5"), strict=True):
        assert (sparse > dense).all()


def test_fig5_fd_beats_hd_when_mu_b_is_small():
    assert (fd_lead(-110) > 0).all()


def test_fig5_the_lead_of_fd_first_grows_with_mu_b_and_then_shrinks():
    leads = [fd_lead(mu_b_db)[-1] for mu_b_db in MU_BS_DB]
    assert np.sign(np.diff(leads)).tolist() == [1, 1, -1, -1]


def test_fig5_hd_beats_fd_when_mu_b_is_large():
    assert (fd_lead(-60) < 0).all()


def test_fig5_at_the_papers_minus_40_dbm_the_winner_depends_on_alices_budget():
    assert (fd_lead(-70) > 0).tolist() == [x >= -2 for x in chart("fig5").xs]


@pytest.mark.parametrize(("mu_b_db", "alice_max_dbm"), [(-50, 10), (-70, -70)])
def test_fig5_with_no_least_jammer_fd_becomes_hd_at_a_large_mu_b_or_a_small_budget(
    mu_b_db, alice_max_dbm
):
    design = solve(LINK.replace(mu_b_db=mu_b_db, alice_max_dbm=alice_max_dbm))
    assert design.fd is None
    assert design.throughput == design.hd_only_throughput > 0


def fig5_turning_points(mode):
    return [turning_point(chart("fig5").xs, values) for values in curves("fig5", mode)]


@pytest.mark.parametrize("mode", ["HD", pytest.param("FD", marks=false_claim("it moves by 10 dB"))])
def test_fig5_the_turning_point_does_not_depend_on_mu_b(mode):
    assert np.ptp(fig5_turning_points(mode)) <= GRID_STEP_DB


def test_fig5_in_truth_fd_turns_sooner_at_a_large_mu_b():
    assert fig5_turning_points("FD") == [10, 10, 6, 0, 2]


@pytest.mark.parametrize("bound", [0.01, 0.1])
@pytest.mark.parametrize("other", ["almost FD", "almost HD"])
def test_fig6_switching_always_carries_more(other, bound):
    assert (curve("fig6", f"switched, ε = {bound}") > curve("fig6", f"{other}, ε = {bound}")).all()


def test_fig6_the_two_fixed_thresholds_leave_almost_one_mode():
    almost_fd, almost_hd = (solve(LINK.replace(mu_b_db=mu_b_db)) for mu_b_db in (-70, -130))
    assert almost_fd.hd_probability < 0.002 * almost_fd.fd_probability
    assert almost_hd.fd_probability < 0.002 * almost_hd.hd_probability


def test_fig7_worse_cancellation_makes_fd_rarer_and_hd_more_common():
    assert all((np.diff(values) < 0).all() for values in curves("fig7", "FD"))
    assert all((np.diff(values) > 0).all() for values in curves("fig7", "HD"))


def test_fig7_a_looser_bound_makes_hd_more_common():
    assert all((loose > strict).all() for strict, loose in pairwise(curves("fig7", "HD")))


def fd_is_rarer_under_a_looser_bound():
    return (np.diff(curves("fig7", "FD"), axis=0) < 0).all(axis=0)


@false_claim("not with good cancellation")
def test_fig7_a_looser_bound_makes_fd_rarer():
    assert fd_is_rarer_under_a_looser_bound().all()


def test_fig7_in_truth_it_does_so_only_from_minus_96_db_up():
    assert fd_is_rarer_under_a_looser_bound().tolist() == [x >= -96 for x in chart("fig7").xs]
    shares = [at("fig7", f"FD, ε = {bound}", -120) for bound in (0.01, 0.05, 0.1)]
    assert shares == pytest.approx([0.881, 0.888, 0.889], abs=1e-3)


@pytest.mark.parametrize("name", ["fig8a", "fig8b"])
def test_fig8_worse_cancellation_carries_less(name):
    for good, bad in zip(curves(name, "ρ = -100"), curves(name, "ρ = -80"), strict=True):
        assert (good > bad).all()


@pytest.mark.parametrize("name", ["fig8a", "fig8b"])
@pytest.mark.parametrize("rho_db", [-100, -80])
@pytest.mark.parametrize("bound", [0.01, 0.1])
def test_fig8_the_switched_scheme_turns_with_the_later_of_the_two_modes(name, rho_db, bound):
    link, xs = LINK.replace(rho_db=rho_db, max_outage=bound), chart(name).xs
    key = chart(name).x_axis.column
    hd = turning_point(xs, [solve(link.replace(bands=1, **{key: x})).throughput for x in xs])
    fd = fd_turning_point(name, link.replace(mu_b_db=solve(link).mu_b_db))
    switched = turning_point(xs, curve(name, f"ρ = {rho_db} dB, ε = {bound}"))
    assert abs(switched - max(fd, hd)) <= GRID_STEP_DB


def bobs_turning_points():
    link = LINK.replace(max_outage=0.01)
    return [fd_turning_point("fig8b", link.replace(mu_b_db=db)) for db in (-110, -100, -90)]


@false_claim("it moves with μ_B, decibel for decibel")
def test_fig8b_bobs_turning_point_does_not_depend_on_mu_b():
    assert np.ptp(bobs_turning_points()) <= GRID_STEP_DB


def test_fig8b_in_truth_it_falls_as_mu_b_rises():
    assert bobs_turning_points() == [20, 10, 0]


def test_fig8b_bobs_budget_does_not_matter_to_hd():
    carried = {solve(LINK.replace(bob_max_dbm=dbm)).hd_only_throughput for dbm in (-40, 0, 40)}
    assert len(carried) == 1

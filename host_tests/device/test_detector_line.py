import numpy as np
import pytest

from offline_tool.device.calibration.line import fit_line
from offline_tool.device.profiles import Detector
from offline_tool.errors import CheckError

DBM = np.arange(-71.5, -39, 1.5)
WINDOW = Detector(pin=0, min_mv=100, max_mv=3000)


def fitted(mv_per_db, intercept_dbm, noise_dbm=-120, clip_mv=(0, 3300), error_db=0):
    def output_mv(dbm):
        heard_dbm = 10 * np.log10(10 ** (dbm / 10) + 10 ** (noise_dbm / 10))
        return np.clip((heard_dbm - intercept_dbm) * mv_per_db, *clip_mv)

    return fit_line(DBM, output_mv(DBM + error_db), output_mv(-np.inf), WINDOW, 3300)


@pytest.mark.parametrize(
    ("slope", "intercept_dbm", "world"),
    [
        (25, -100, {}),
        (-22, 10, {}),
        (40, -130, {}),  # It leaves the profile's window.
        (40, -100, {"clip_mv": (0, 1670)}),  # It saturates inside the window.
        (-25, 0, {"clip_mv": (1290, 3300)}),
        (25, -100, {"noise_dbm": -76}),
    ],
)
def test_noise_and_saturation_do_not_bend_the_line(slope, intercept_dbm, world):
    line = fitted(slope, intercept_dbm, **world)
    assert line.mv_per_db == pytest.approx(slope, rel=0.004)
    assert line.intercept_dbm == pytest.approx(intercept_dbm, abs=0.2)
    assert line.worst_residual_db < 0.02


def test_the_idle_voltage_gives_the_noise():
    assert fitted(25, -100, noise_dbm=-80).noise_dbm == pytest.approx(-80, abs=0.1)


@pytest.mark.parametrize("bit", [3, 4, 5])
def test_a_stuck_bit_of_the_attenuator_shows_in_the_residual(bit):
    lost_db = (np.arange(63, -1, -3) & 1 << bit) / 2
    assert fitted(25, -100, error_db=lost_db).worst_residual_db > 1


@pytest.mark.parametrize("world", [{"noise_dbm": -60}, {"clip_mv": (0, 800)}, {"clip_mv": (9, 9)}])
def test_too_few_good_points_give_no_line(world):
    with pytest.raises(CheckError, match="another loss"):
        fitted(25, -100, **world)

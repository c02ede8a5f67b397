"""`d2d calibrate` in the emulated air, on sound hardware and with faults planted."""

import signal
import subprocess
import time
import tomllib
from contextlib import ExitStack, closing

import pytest

from host_tests.blob.samples import solved
from host_tests.files.command import D2D, d2d
from offline_tool.device.calibration.meter import open_meter
from offline_tool.device.calibration.setup import LAST_CODE, Setup, read_installed
from offline_tool.device.install.build import Duty
from offline_tool.device.install.flash import flash
from offline_tool.device.node import connect
from offline_tool.device.port import Port
from offline_tool.device.profiles import load_board
from offline_tool.device.repl import Repl
from offline_tool.emulators.air import Air, Parts
from offline_tool.emulators.air.unix_link import UnixLink

pytestmark = pytest.mark.only("unix")

LOSS_DB = 35
# The budgets are below what the amplifiers can give, and differ, so that a slip shows.
DESIGN = {
    "alice_max_dbm": 4,
    "bob_max_dbm": 7,
    "alice_levels_dbm": "-21.5..4 by 0.5",
    "bob_levels_dbm": "-21.5..7 by 0.5",
}
CABLES = {
    "link_gain_db": -LOSS_DB,
    "rho_db": -45,
    "gamma_ab_samples_db": (0,),
    "gamma_bb_samples_db": (0,),
}
# Neither detector is what the profile `link` says.
SOUND = (
    Parts()
    .changed("gamma_ab", mv_per_db=29.5, intercept_dbm=-112.25)
    .changed("gamma_bb", mv_per_db=-24, intercept_dbm=4.5)
)


@pytest.fixture
def wired(bench, target):
    """Call it for a flashed board on cables. It gives the link and the port."""
    bench.need(target)
    blob = solved("pe4312", **DESIGN)

    def start(parts=SOUND, role="bench", **world):
        air = Air(blob.scenario.replace(**CABLES | world), parts)
        link = stack.enter_context(UnixLink(air, nodes=1, paced=True))
        with closing(Port(link.ports[0])) as port:
            flash(port, blob, duty=Duty(role))
        return link, link.ports[0]

    with ExitStack() as stack:
        yield start


def calibrate(port, *options, loss_db=LOSS_DB, answer="y\n"):
    return d2d("calibrate", "--port", port, "--loss-db", loss_db, *options, stdin=answer)


def assert_true_lines(printed, names=("gamma_ab", "gamma_bb")):
    wiring = tomllib.loads(printed)["wiring"]
    assert tuple(wiring) == names
    for name, found in wiring.items():
        true = getattr(SOUND, name)
        assert found["mv_per_db"] == pytest.approx(true.mv_per_db, abs=0.05)
        assert found["intercept_dbm"] == pytest.approx(true.intercept_dbm, abs=0.15)


def test_a_board_on_the_bench_gets_lines_that_its_profile_takes(wired, tmp_path):
    link, port = wired()
    done = calibrate(port)
    assert done.returncode == 0, done.stderr
    assert_true_lines(done.stdout)
    assert "worst residual 0.0" in done.stdout
    assert "Alice at -21.5 to 4 dBm" in done.stderr
    assert not link.report().over_budget
    assert not link.air.on_air

    (tmp_path / "board.toml").write_text('extends = "link"\n' + done.stdout, encoding="utf-8")
    assert load_board(str(tmp_path)).profile.wiring.gamma_bb.mv_per_db == pytest.approx(-24, 0.01)
    # The node is stopped by now. That must not hinder a second run, nor a restart.
    assert calibrate(port, "--yes", "--board", tmp_path, answer="").stdout == done.stdout
    assert d2d("restart", "--port", port).returncode == 0


@pytest.mark.parametrize("answer", ["n\n", ""])
def test_nothing_is_sent_or_stopped_without_a_yes(wired, answer):
    link, port = wired()
    assert calibrate(port, answer=answer).returncode == 2
    assert not link.air.bursts
    with connect(port) as node:
        assert node.identity.checksum


def test_a_running_node_stays_stopped(wired):
    link, port = wired(role="solo")
    assert_true_lines(calibrate(port).stdout)
    bursts = len(link.air.bursts)
    assert "d2d restart" in d2d("status", "--port", port).stderr
    assert len(link.air.bursts) == bursts
    assert not link.air.on_air


def test_bobs_node_uses_his_own_transmitter_alone(wired):
    link, port = wired(role="bob")
    assert_true_lines(calibrate(port, loss_db=45).stdout)
    assert {burst.sender for burst in link.air.bursts} == {"bob"}


FAULTS = {
    "the gamma_ab detector is dead": SOUND.changed("gamma_ab", stuck_mv=0),
    "the gamma_bb detector is dead": SOUND.changed("gamma_bb", stuck_mv=1500),
    "Alice is not heard: the enable pin (14) is stuck off": SOUND.changed("alice", stuck=False),
    "Bob is not heard: the enable pin (15) is stuck off": SOUND.changed("bob", stuck=False),
    "Alice's enable pin (14) is stuck on": SOUND.changed("alice", stuck=True),
    "Bob's enable pin (15) is stuck on": SOUND.changed("bob", stuck=True),
    "the latch pins (17 and 20) are swapped": SOUND.with_swapped_latches(),
    "Bob's power does not follow the attenuator": SOUND.changed("bob", latch=2),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_wiring_fault_is_named_within_the_budgets(wired, words):
    link, port = wired(FAULTS[words])
    done = calibrate(port)
    assert done.returncode == 1
    (fault,) = [line for line in done.stderr.splitlines() if line.startswith("fault: ")]
    assert words in fault
    assert not link.report().over_budget
    assert len(link.air.on_air) == ("stuck on" in words)


def test_a_transmitter_that_is_stuck_on_is_left_at_its_lowest_power(wired):
    link, port = wired(SOUND.changed("alice", stuck=True))
    assert "STILL SENDING" in calibrate(port).stderr
    lowest = SOUND.count(SOUND.gamma_ab.output_mv(-21.5 - LOSS_DB))
    assert link.air.read_adc("alice", SOUND.gamma_ab.pin) == pytest.approx(lowest, abs=1)


def test_a_path_that_fades_is_refused(wired):
    _, port = wired(gamma_ab_samples_db=None)
    done = calibrate(port)
    assert (done.returncode, done.stdout) == (1, "")
    assert "not steady" in done.stderr


@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_a_burst_ends_whatever_happens_to_the_pc(wired, ending):
    link, port = wired()
    command = [*D2D, "calibrate", "--port", port, "--loss-db", str(LOSS_DB), "--yes"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        link.pause(lambda: link.air.on_air, 60)
        process.send_signal(getattr(signal, ending))
    link.resume()
    link.wait(lambda: not link.air.on_air, "both transmitters to go off", 10)
    assert len(link.air.bursts) == 1


def test_ctrl_c_at_the_board_cannot_cut_the_unkeying_short(wired):
    link, name = wired()
    air = link.air
    with closing(Port(name)) as port:
        setup = Setup.of(read_installed(port), None, None)
        open_meter(Repl(port), setup)("alice", LAST_CODE, "alice")
        # Her pin falls first and his next, so this long into a burst of his he is about to go off.
        length_us = air.bursts[0].end_us - air.bursts[0].at_us
        link.pause(lambda: True)
        port.write(b"read('bob', 63, 'bob')\x04")  # Pasted, the unix port would not interrupt it.
        link.pause(lambda: air.on_air and air.now_us - air.bursts[-1].at_us >= length_us, 10)
        port.write(b"\x03")
        time.sleep(0.3)  # The board takes it while the air's clock stands still.
        link.resume()
        link.wait(lambda: not air.on_air, "Bob to go off", 10)

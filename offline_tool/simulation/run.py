"""Draw Rayleigh slots, let the firmware's rule decide, and judge each slot by its SINRs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from offline_tool.blob.reader import Blob
from offline_tool.blob.replay import Decider, local_decider, replay
from offline_tool.quantiser import blob_bands
from offline_tool.scenario import Scenario
from offline_tool.simulation.eavesdroppers import Floats, Transmissions, missed_outage, overheard
from offline_tool.simulation.estimates import Estimate, Mean, Share
from offline_tool.simulation.metrics import Metrics

_BLOCK_SLOTS = 32_768
_SLOTS_BETWEEN_REPORTS = 512
_FALSE_ALARM = 1e-4
"""How often a mode that sits exactly on its bound is taken to be above it."""


@dataclass(frozen=True)
class Outcome:
    slots: int
    transmitting_slots: int
    metrics: Metrics[Estimate]
    connection_failures: int
    power_violations: int
    field_error: float
    """The most by which the finite field of eavesdroppers lowers an outage rate."""
    broken_promises: tuple[str, ...]
    """A sentence for each promise that the run disproves."""


def simulate(
    blob: Blob,
    world: Scenario,
    slots: int,
    seed: int,
    decider: Decider | None = None,
    advance: Callable[[int], None] = lambda slots: None,
) -> Outcome:
    """Run at least two slots. `decider` is a board's; `advance` hears of the slots done."""
    run = _Run(blob, world, seed, _reporting(decider or local_decider(blob), advance))
    for done in range(0, slots, _BLOCK_SLOTS):
        run.add_slots(min(_BLOCK_SLOTS, slots - done))
    return run.outcome()


class _Run:
    """The totals so far. No slot is kept."""

    def __init__(self, blob: Blob, world: Scenario, seed: int, decider: Decider) -> None:
        self._blob, self._world, self._decider = blob, world, decider
        # Streams of their own give the same slots for a seed, whatever the eavesdroppers are like.
        self._fading, self._errors, self._eves = np.random.default_rng(seed).spawn(3)
        bands = blob_bands(blob.table)
        self._peak_dbm = np.array([entry.peak_dbm for band in bands for entry in band.entries])

        self._secret_bits, self._alice_mw, self._bob_mw = Mean(), Mean(), Mean()
        self._undecoded, self._over_budget, self._outage = Share(), Share(), Share()
        self._fd_peak_outage, self._hd_peak_outage = Share(), Share()
        self._field_error = 0.0

    def add_slots(self, count: int) -> None:
        world = self._world
        measured_db = 10 * np.log10(self._fading.standard_exponential((2, count)))
        gamma_ab, gamma_bb = _linear(
            measured_db + self._errors.uniform(-1, 1, (2, count)) * world.gain_error_db
        )
        slots = replay(self._blob, measured_db[0], measured_db[1], self._decider)
        sending = slots.entry >= 0
        alice_mw, bob_mw = _linear(slots.alice_dbm), _linear(slots.bob_dbm)

        path_gain = world.distance_m**-world.path_loss_exponent * _linear(-world.reference_loss_db)
        floor_mw = _linear(world.bob_noise_dbm) + _linear(world.rho_db) * bob_mw * gamma_bb
        decoded = np.log2(1 + alice_mw * gamma_ab * path_gain / floor_mw) >= slots.code_rate
        self._undecoded.add(~decoded[sending])
        self._over_budget.add(
            (slots.alice_dbm > world.alice_max_dbm) | (slots.bob_dbm > world.bob_max_dbm)
        )
        self._secret_bits.add(slots.secrecy_rate * decoded)
        self._alice_mw.add(alice_mw)
        self._bob_mw.add(bob_mw)

        leak_sinr = 2 ** (slots.code_rate - slots.secrecy_rate) - 1
        sent = Transmissions(alice_mw, bob_mw, leak_sinr)[sending]
        at_peak = Transmissions(_linear(self._peak_dbm)[slots.entry], bob_mw, leak_sinr)[sending]
        self._outage.add(overheard(sent, world, self._eves))
        lost_at_peak = overheard(at_peak, world, self._eves)
        self._fd_peak_outage.add(lost_at_peak[sent.bob_mw > 0])
        self._hd_peak_outage.add(lost_at_peak[sent.bob_mw == 0])
        self._field_error = max(
            self._field_error, missed_outage(sent, world), missed_outage(at_peak, world)
        )

    def outcome(self) -> Outcome:
        slots = self._secret_bits.count
        fd, hd = self._fd_peak_outage, self._hd_peak_outage
        return Outcome(
            slots=slots,
            transmitting_slots=self._outage.trials,
            metrics=Metrics(
                throughput=self._secret_bits.estimate(),
                fd_share=Share(fd.trials, slots).estimate(),
                hd_share=Share(hd.trials, slots).estimate(),
                silent_share=Share(slots - self._outage.trials, slots).estimate(),
                alice_mean_mw=self._alice_mw.estimate(),
                bob_mean_mw=self._bob_mw.estimate(),
                outage_rate=_if_tried(self._outage),
                peak_outage_rate=_if_tried(fd + hd),
                fd_peak_outage_rate=_if_tried(fd),
                hd_peak_outage_rate=_if_tried(hd),
            ),
            connection_failures=self._undecoded.hits,
            power_violations=self._over_budget.hits,
            field_error=self._field_error,
            broken_promises=tuple(self._broken_promises()),
        )

    def _broken_promises(self) -> Iterator[str]:
        if failures := self._undecoded.hits:
            yield f"not decodable: Bob lost {failures:,} of {self._undecoded.trials:,} slots"
        if violations := self._over_budget.hits:
            yield f"not within budget: a power was above its limit in {violations:,} slots"
        bound = self._world.max_outage
        for mode, outage in (("FD", self._fd_peak_outage), ("HD", self._hd_peak_outage)):
            if outage.chance_of_as_many(bound) < _FALSE_ALARM:
                yield (
                    f"not secret: the outage of {mode} at peak power is "
                    f"{outage.estimate().value:.4g}, above max_outage = {bound:g}"
                )


def _reporting(decider: Decider, advance: Callable[[int], None]) -> Decider:
    """Decide a little at a time, so that a slow board still moves the progress bar."""

    def decide(gamma_ab: Sequence[int], gamma_bb: Sequence[int]) -> list[int]:
        decisions: list[int] = []
        for start in range(0, len(gamma_ab), _SLOTS_BETWEEN_REPORTS):
            part = slice(start, start + _SLOTS_BETWEEN_REPORTS)
            decisions += decider(gamma_ab[part], gamma_bb[part])
            advance(len(decisions) - start)
        return decisions

    return decide


def _if_tried(share: Share) -> Estimate | None:
    return share.estimate() if share.trials else None


def _linear(db: Floats | float) -> Floats:
    """A power or a gain as a plain number. NaN, a transmitter that is off, is 0."""
    return np.nan_to_num(np.power(10.0, np.divide(db, 10)))

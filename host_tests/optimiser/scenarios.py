"""The reference scenarios, and seeded random ones."""

import json
import random
from pathlib import Path

from offline_tool import Scenario

REFERENCES = json.loads((Path(__file__).parents[1] / "data/reference-designs.json").read_text())
"""Seven links, solved by an independent program."""

CC1101_DBM = (-30, -20, -15, -10, 0, 5, 7, 10)


def reference(name="paper", **changes):
    return Scenario(**REFERENCES[name]["scenario"] | changes)


def random_link(seed):
    """Ideal radios, anywhere in the range for which the optimum is promised.

    Noise and density are drawn relative to the distance, so that most links carry something.
    """
    draw = random.Random(seed)
    alpha = draw.choice([2, 4, 6, draw.uniform(2, 6), draw.uniform(2, 6)])
    distance_db = draw.uniform(-10, 24.77)
    distance = 10 ** (distance_db / 10)
    alice_dbm, loss_db = draw.uniform(-10, 30), draw.choice([0, draw.uniform(0, 40)])
    noise_dbm = min(alice_dbm - loss_db - alpha * distance_db - draw.uniform(5, 70), -60)
    outage = 10 ** draw.uniform(-3, -0.3)
    return Scenario(
        distance_m=distance,
        path_loss_exponent=alpha,
        eve_density_per_m2=outage * 10 ** draw.uniform(-4, 0.3) / distance**2,
        max_outage=outage,
        rho_db=draw.uniform(-130, -30),
        alice_max_dbm=alice_dbm,
        bob_max_dbm=draw.uniform(-20, 40),
        bob_noise_dbm=max(noise_dbm, -200),
        eve_noise_dbm=max(noise_dbm, -200) + draw.uniform(-10, 10),
        reference_loss_db=loss_db,
        outage_model=draw.choice(["exact", "approximate"]),
    )


def random_radio(seed, largest_table=6):
    """A random link with any mixture of a radio's limits, on and off the board's grids."""
    link = random_link(seed)
    draw = random.Random(f"radio {seed}")
    digits = draw.choice([0, 1, 7])

    def levels(most):
        spread = {round(most - draw.uniform(-3, 45), digits) for _ in range(draw.randint(0, 9))}
        return [*spread, round(most - draw.uniform(1, 10), digits)]

    rates = [round(draw.uniform(1, 12), digits) / 2 for _ in range(draw.randint(1, 6))]
    limits = {
        "alice_levels_dbm": (0.5, levels(link.alice_max_dbm)),
        "bob_levels_dbm": (0.5, levels(link.bob_max_dbm)),
        "code_rates": (0.4, rates),
        "max_code_rate": (0.4, min(rates) + draw.uniform(0, 8)),
        "gain_error_db": (0.4, draw.uniform(0, 3)),
        "bob_min_dbm": (0.2, link.bob_max_dbm - draw.uniform(0, 40)),
        "mu_b_db": (0.15, link.rho_db + draw.uniform(-15, 10)),
        "bands": (0.6, draw.randint(1, largest_table)),
        "rates": (0.6, draw.randint(1, largest_table)),
    }
    return link.replace(
        **{key: value for key, (chance, value) in limits.items() if draw.random() < chance}
    )


def random_fading(seed):
    """Keys that give each gain a K, a log in whole dB, or a log in hundredths of a dB."""
    draw, keys = random.Random(f"fading {seed}"), {}
    for gain in ("gamma_ab", "gamma_bb"):
        digits, spread_db = draw.choice([None, 0, 2]), draw.uniform(0.5, 5)
        if digits is None:
            keys[f"{gain}_k_db"] = draw.uniform(-5, 30)
        else:
            keys[f"{gain}_samples_db"] = [
                round(draw.gauss(0, spread_db), digits) for _ in range(99)
            ]
    return keys

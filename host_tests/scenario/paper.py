"""The paper's scenario, as values and as a clean file."""

VALUES = {
    "distance_m": 10,
    "path_loss_exponent": 4,
    "eve_density_per_m2": 1e-5,
    "max_outage": 0.05,
    "rho_db": -100,
    "alice_max_dbm": 10,
    "bob_max_dbm": 10,
    "bob_noise_dbm": -90,
    "eve_noise_dbm": -90,
}
TOML = "".join(f"{key} = {value}\n" for key, value in VALUES.items())

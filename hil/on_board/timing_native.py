"""The floating-point baseline as machine code. Send it after `timing`, if the port can emit any."""

# ruff: noqa: F821 (those names come from there)


@micropython.native
def native_algorithm_2(_, gamma_ab, gamma_bb):
    if gamma_bb <= EDGE:
        if gamma_ab >= MU_FD:
            return (NOISE_FD + LEAK_FD * gamma_bb) / gamma_ab, P_B
    elif gamma_ab >= MU_HD:
        return NOISE_HD / gamma_ab, 0.0
    return None


def time_native_baseline(passes):
    return time_calls(native_algorithm_2, None, linear, passes)

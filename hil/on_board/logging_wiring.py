"""The unix port's wiring, with a radio that logs. Two nodes append to one file, which orders them.

The test adds this to the end of the board's own `wiring.py`.
"""

# ruff: noqa: F821 (those names come from there)


class LoggingRadio(SimulatedRadio):
    def __init__(self):
        super().__init__()
        self.file = open(WIRING["custom"]["log"], "ab")  # noqa: SIM115
        self.name = WIRING["custom"]["name"]
        self.on = True
        self.off()

    def log(self, *words):
        self.file.write(" ".join(map(str, (self.name,) + words)) + "\n")

    def gamma_ab(self):
        self.gains = super().gamma_ab(), super().gamma_bb() + 600
        self.log("measure", *self.gains)
        return self.gains[0]

    def gamma_bb(self):
        return self.gains[1]

    def jam(self, power, level):
        self.on = True
        self.log("jam", power)

    def send(self, power, level, code_rate, secrecy_rate):
        self.on = True
        self.log("send", power, code_rate, secrecy_rate)

    def off(self):
        if self.on:
            self.log("off")
        self.on = False


def make_radio():
    return LoggingRadio()

"""Freezes the firmware into a MicroPython image. See docs/boards.md.

Machine code must suit the port, so name what it has:
`include("d2d-node/manifest.py", thumb=True)` on a Cortex-M, `viper=False` without an emitter.
"""

# ruff: noqa: F821 (the build system supplies these names)

import os

options.defaults(viper=True, thumb=False)

wanted = {
    "link_viper.py": options.viper,
    "rule_viper.py": options.viper,
    "rule_thumb.py": options.viper and options.thumb,
}
modules = [name for name in sorted(os.listdir("firmware")) if name.endswith(".py")]
package("firmware", files=[name for name in modules if wanted.get(name, True)])
module("main.py", base_path="firmware")

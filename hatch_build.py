"""Leaves mpy-cross out when the package is built on a Linux with musl, such as Alpine.

mpy-cross has no wheel for musl, and an environment marker cannot ask which C library there is.
"""

import sys
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import sys_tags


class DropCompilerOnMusl(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        has_glibc = any(tag.platform.startswith("manylinux") for tag in sys_tags())
        if sys.platform == "linux" and not has_glibc:
            dependencies = self.metadata.core.dependencies
            dependencies[:] = [each for each in dependencies if not each.startswith("mpy-cross")]

"""Fails if a public name or signature of the last release is gone or changed."""

import sys

import griffe

RELEASE = "31456d0"
PACKAGES = ("offline_tool", "firmware")
EXEMPT = (
    "offline_tool.cli.",
    "offline_tool.device.install.fold",
    "offline_tool.device.install.strip",
)
# A constant or an attribute may take another value, as the version must.
HARMLESS = griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE


def main() -> None:
    breaks = [
        found.explain()
        for package in PACKAGES
        for found in griffe.find_breaking_changes(
            griffe.load_git(package, ref=RELEASE), griffe.load(package, search_paths=["."])
        )
        if found.kind is not HARMLESS and not found.obj.path.startswith(EXEMPT)
    ]
    print("\n".join(breaks) or f"Every public name of {RELEASE} still works.")
    sys.exit(bool(breaks))


if __name__ == "__main__":
    main()

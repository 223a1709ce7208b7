"""The newest Knot DNS, from Debian testing. It is unpacked with its libraries, and not installed."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from .machine import PEERS, find, kept, note, require, run

PACKAGES = ["knot", "knot-dnssecutils"]
KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"


@dataclass(frozen=True)
class NewestKnot:
    root: Path

    def command(self, program: str) -> list[object]:
        """The packages need their own C library, so that library's loader starts the program."""
        loader = next(self.root.glob("usr/lib/*/ld-linux*.so.*"))
        file = next(self.root.glob(f"usr/*bin/{program}"))
        return [loader, "--library-path", loader.parent, file]

    @property
    def version(self) -> str:
        return find(r"(\d+(\.\d+)+)", run([*self.command("knotd"), "--version"]))


def get() -> NewestKnot:
    """Fetches the packages, unless an earlier run has."""
    return NewestKnot(kept(PEERS / "knot", unpack))


def mirror() -> str:
    """Where this machine gets Debian's main archive from."""
    fields = ["--format", "$(REPO_URI)", "Origin: Debian", "Label: Debian"]
    mirrors = run(["apt-get", "indextargets", *fields]).split()
    require(mirrors, "apt knows no mirror of Debian; run `apt-get update`")
    return mirrors[0]


def unpack(root: Path) -> None:
    """apt works in a folder of its own, where nothing is installed, so it fetches every library."""
    note("fetching Knot DNS from Debian testing")
    apt = root / "apt"
    for folder in ["lists/partial", "archives/partial", "empty"]:
        (apt / folder).mkdir(parents=True)
    (apt / "status").touch()
    (apt / "testing.list").write_text(f"deb [signed-by={KEYRING}] {mirror()} testing main\n")
    places = {
        "State": apt,
        "State::status": apt / "status",
        "Cache": apt,
        "Etc::SourceList": apt / "testing.list",
        "Etc::SourceParts": apt / "empty",
    }
    (apt / "settings").write_text("".join(f'Dir::{key} "{path}";\n' for key, path in places.items()))
    options = {"env": os.environ | {"APT_CONFIG": str(apt / "settings")}}
    run(["apt-get", "update", "--error-on=any"], **options)
    run(["apt-get", "install", "-y", "--download-only", "--no-install-recommends", *PACKAGES], **options)
    for package in apt.glob("archives/*.deb"):
        run(["dpkg-deb", "--extract", package, root])
    shutil.rmtree(apt)

"""What a run was asked for, and the programs that it needs."""

import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from . import newest_knot
from .machine import PEERS, ROOT, find, note, once, require, run

RDAP_SRV = "0.0.30"
# A program from each package.
PACKAGES = {
    "kdig": "knot-dnsutils",
    "nginx": "nginx-light",
    "wrk": "wrk",
    "initdb": "postgresql",
}
CRYPTOGRAPHY_PACKAGE = """
package = { name = "cryptography", edition = "2024" }
bin = [{ name = "cryptography", path = "cryptography.rs" }]
dependencies = { aws-lc-rs = "1" }
workspace = {}
"""


@dataclass
class Setup:
    binary: Path
    work: Path
    address: str
    quick: bool

    def seconds(self, full: int) -> int:
        return max(1, full // 10) if self.quick else full

    def rounds(self, full: int) -> int:
        return min(2, full) if self.quick else full

    @once
    def knot(self) -> newest_knot.NewestKnot:
        return newest_knot.get()

    @once
    def cryptography(self) -> Path:
        """As a package of its own, since `cargo bench` would first build all that the tests need."""
        folder = PEERS / "cryptography"
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "Cargo.toml").write_text(CRYPTOGRAPHY_PACKAGE)
        # The lock file gives it the version of aws-lc-rs that zoneherald has.
        shutil.copy(ROOT / "Cargo.lock", folder)
        shutil.copy(ROOT / "benches/cryptography.rs", folder)
        run(["cargo", "build", "--release", "--target-dir", "target"], cwd=folder)
        return folder / "target/release/cryptography"

    @once
    def load(self) -> Path:
        """The load clients and the bare loop."""
        program, source = self.work / "load", Path(__file__).with_name("load.rs")
        run(["rustc", "--edition=2024", "-Copt-level=3", "-o", program, source])
        return program

    @once
    def rdap_srv(self) -> Path:
        if not (PEERS / "bin/rdap-srv").exists():
            note(f"building icann-rdap-srv {RDAP_SRV}, which takes some minutes")
            crate = ["icann-rdap-srv", "--version", RDAP_SRV, "--bin", "rdap-srv"]
            run(["cargo", "install", "--locked", "--root", PEERS, *crate])
        return PEERS / "bin/rdap-srv"


def missing_packages() -> list[str]:
    """Also puts the servers, which Debian keeps off the path, on it."""
    versions = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    os.environ["PATH"] = os.pathsep.join([os.environ["PATH"], "/usr/sbin", *map(str, versions)])
    return [package for program, package in PACKAGES.items() if not shutil.which(program)]


def install_packages() -> None:
    if not (missing := missing_packages()):
        return
    require(shutil.which("apt-get"), f"this is not Debian; install the equals of {missing}")
    note(f"installing {' '.join(missing)}")
    root = [] if os.geteuid() == 0 else ["sudo"]
    # We start our own servers. This keeps Debian from starting public ones.
    policy = Path("/usr/sbin/policy-rc.d")
    is_ours = not policy.exists()
    try:
        if is_ours:
            run([*root, "install", "-m755", "/dev/stdin", policy], input="#!/bin/sh\nexit 101\n")
        apt = [*root, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        run([*apt, "update"])
        run([*apt, "install", "--no-install-recommends", *missing])
    finally:
        if is_ours:
            run([*root, "rm", "-f", policy])
    require(not missing_packages(), f"still missing after the installation: {missing}")


def peer_versions(setup: Setup) -> str:
    def version(*command: str) -> str:
        said = subprocess.run(command, capture_output=True, text=True, check=False)
        return find(r"(\d+(\.\d+)+)", said.stdout + said.stderr)

    return (
        f"Knot DNS {setup.knot.version}, nginx {version('nginx', '-v')}, "
        f"rdap-srv {RDAP_SRV}, PostgreSQL {version('postgres', '-V')}"
    )

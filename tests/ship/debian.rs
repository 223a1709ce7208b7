//! The Debian package of the binary under test, installed by `dpkg` into a folder.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixDatagram;
use std::process::Command;

use crate::support::{Installation, PATIENCE, Ran, Service, assert_has, run, wait_until};
use crate::{read, source};

const SETTINGS: &str = "root/etc/zoneherald/zoneherald.toml";
const UNIT: &str = "root/lib/systemd/system/zoneherald.service";

/// A system in the folder `root`.
struct System(Installation);

impl System {
    fn new() -> Self {
        let system = Self(Installation::empty());
        system.0.write("root/var/lib/dpkg/status", "");
        system.0.write("root/etc/passwd", "root:x:0:0::/root:/bin/sh\n");
        system.0.write("root/etc/group", "root:x:0:\n");
        system
    }

    fn root(&self) -> String {
        self.0.path("root").display().to_string()
    }

    /// The maintainer scripts run too; they keep to `DPKG_ROOT`.
    fn dpkg(&self, arguments: &[&str]) -> String {
        let mut dpkg = Command::new("fakeroot");
        dpkg.args(["dpkg", "--force-script-chrootless,depends", "--log=/dev/null"]);
        // Slim systems tell dpkg to leave manuals out.
        dpkg.args(["--path-include=*", "--root", &self.root()]).args(arguments);
        run(dpkg.env("PATH", "/usr/sbin:/usr/bin:/sbin:/bin")).ok()
    }

    /// A line of the unit, with its paths moved into the folder.
    fn unit(&self, key: &str) -> String {
        let unit = self.0.read(UNIT);
        let value = unit.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('='));
        let moved = |value: String, top| value.replace(top, &format!("{}{top}", self.root()));
        ["/usr/", "/etc/"].into_iter().fold(value.unwrap().into(), moved)
    }

    /// As systemd would start that command line, but for the user and the sandbox.
    fn command(&self, line: &str) -> Command {
        let mut words = line.split(' ');
        let mut command = Command::new(words.next().unwrap());
        command.args(words).envs(self.unit("Environment").split_once('='));
        command.env("NOTIFY_SOCKET", self.0.path("notify"));
        command
    }

    fn analyze(&self, arguments: &[&str]) -> Ran {
        let lines = self.0.read(UNIT).replace("/usr/bin/", &format!("{}/usr/bin/", self.root()));
        self.0.write("zoneherald.service", lines);
        let mut analyze = Command::new("systemd-analyze");
        analyze.env("MANPATH", self.0.path("root/usr/share/man"));
        run(analyze.args(arguments).arg(self.0.path("zoneherald.service")))
    }
}

#[test]
#[ignore = "needs dpkg-dev, fakeroot, man and systemd"]
fn the_package_installs_serves_upgrades_and_leaves_its_keys_when_purged() {
    let system = System::new();
    let mut build = Command::new(source("config/debian/build"));
    build.arg(env!("CARGO_BIN_EXE_zoneherald")).arg(system.0.path(""));
    let package = run(build.env("DPKG_DEB_COMPRESSOR_TYPE", "none")).ok();
    let install = ["--install", package.trim()];

    assert_has(&system.dpkg(&install), "zoneherald is not started");
    has_its_files(&system);
    has_a_sound_unit(&system);
    serves_as_its_unit_says(&system);

    let edited = system.0.read(SETTINGS);
    system.dpkg(&install);
    assert_eq!(system.0.read(SETTINGS), edited);
    system.dpkg(&["--purge", "zoneherald"]);
    let is_left = |file| system.0.path(file).exists();
    assert!(is_left("root/var/lib/zoneherald/state.db"));
    assert!(!is_left(SETTINGS) && !is_left(UNIT) && !is_left("root/usr/bin/zoneherald"));
}

fn has_its_files(system @ System(folder): &System) {
    assert_has(&system.dpkg(&["--status", "zoneherald"]), "libc6 (>= ");
    assert_has(&folder.read("root/etc/passwd"), "\nzoneherald:x:");
    for private in ["root/etc/zoneherald", "root/var/lib/zoneherald"] {
        assert_eq!(fs::metadata(folder.path(private)).unwrap().permissions().mode() & 0o777, 0o750);
    }
    let page = folder.path("root/usr/share/man/man1/zoneherald-ban-lift.1.gz");
    assert_has(&run(Command::new("zcat").arg(page)).ok(), "ADDRESS");
    let complete = "source \"$0\"; COMP_WORDS=(zoneherald expl) COMP_CWORD=1
                    _zoneherald zoneherald expl zoneherald; echo $COMPREPLY";
    let script = folder.path("root/usr/share/bash-completion/completions/zoneherald");
    assert_eq!(run(Command::new("bash").args(["-c", complete]).arg(script)).ok(), "explain\n");
    assert_eq!(
        folder.read("root/usr/share/doc/zoneherald/docs/guides/install.md"),
        read(source("docs/guides/install.md"))
    );
}

fn has_a_sound_unit(system: &System) {
    // An unknown key is only a warning, so there must be none.
    let verified = system.analyze(&["verify", "--recursive-errors=no"]);
    assert!(!verified.err.contains("zoneherald"), "{}", verified.err);
    verified.ok();
    system.analyze(&["security", "--offline=true", "--threshold=17"]).ok();
}

fn serves_as_its_unit_says(system @ System(folder): &System) {
    let settings = folder
        .read(SETTINGS)
        .replace("/var/lib", &format!("{}/var/lib", system.root()))
        .replace(r#""0.0.0.0:43", "[::]:43""#, r#""127.0.0.1:4343""#)
        .replace("127.0.0.1", &folder.address.to_string());
    folder.write(SETTINGS, settings);
    let systemd = UnixDatagram::bind(folder.path("notify")).unwrap();
    systemd.set_read_timeout(Some(PATIENCE)).unwrap();
    let notice = || {
        let mut notice = [0; 256];
        let length = systemd.recv(&mut notice).unwrap();
        String::from_utf8_lossy(&notice[..length]).into_owned()
    };

    // With no registry yet the check fails, and the service starts all the same.
    let serve = system.unit("ExecStart");
    let check = serve.replace(" serve", " check");
    assert_has(&run(&mut system.command(&check)).failed(), "registry.db");
    let mut service = Service::start(system.command(&serve), folder.address);
    assert_has(&notice(), "READY=1");
    assert_eq!(service.admin("/readyz").status, 503);

    run(&mut system.command(&serve.replace(" serve", " source init"))).ok();
    run(&mut system.command(&check)).ok();
    service.wait_for("/readyz");
    assert_has(&service.whois("free.example"), "not found");
    assert_has(&folder.read("root/var/lib/zoneherald/published/example.zone"), "RRSIG");
    let daily = folder.path("root/var/lib/zoneherald/published/daily/example.zone.gz");
    wait_until("the daily file is there", || daily.exists());
    assert_eq!(crate::files_beneath(&folder.path("root/etc/zoneherald")).len(), 2);

    let reload = system.unit("ExecReload").replace("$MAINPID", &service.id().to_string());
    run(&mut system.command(&reload)).ok();
    wait_until("it has reloaded", || service.log().contains("reloaded certificates"));
    assert!(service.stop().success());
    assert_has(&notice(), "STOPPING=1");
}

//! A small DNS on loopback: a signed root, BIND and Knot as servers of `example`, and Unbound.
//!
//! A delegation cannot name a port, so Unbound sends its queries for `example` to a relay. That
//! passes each to any one of the zone's present servers, and so mixes their answers more than a real
//! resolver would.

use std::fs::{self, File};
use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::path::Path;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use hickory_proto::op::{Message, MessageType, OpCode, Query, ResponseCode};
use hickory_proto::rr::{Name, RecordType};
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

use crate::fixture::APEX;
use crate::support::installation::TRANSFER;
use crate::support::{Installation, PATIENCE, own_address, run, wait_until};

/// What every signer's zone has besides its SOA. All TTLs are two seconds.
const RECORDS: &str = "@ NS a.invalid.\nd0 NS ns.invalid.\n\
                       d0 DS 3613 15 2 3aa5ab37efce57f737fc1627013fee07bdf241bd10f3b1964ab55c78e79a304b\n";

/// Gives the installation's zone TTLs of two seconds too.
pub fn shorten_ttls(site: &Installation) {
    let times = "dnskey_ttl = '2s'\nds_ttl = '2s'\ndelegation_ttl = '2s'\nparent_ds_ttl = '2s'";
    site.set_zone("example", &format!("{times}\npropagation = '1s'"));
    site.write(APEX, "$TTL 2\n@ SOA a.invalid. h.invalid. 1 60 60 600 2\n@ NS a.invalid.\n");
}

/// A server process in a folder of its own. If the test fails, its log is printed.
struct Daemon {
    folder: TempDir,
    address: SocketAddr,
    process: Option<Child>,
}

impl Daemon {
    fn new(address: SocketAddr) -> Self {
        Self { folder: TempDir::new().unwrap(), address, process: None }
    }

    fn write(&self, file: &str, text: &str) {
        fs::write(self.folder.path().join(file), text).unwrap();
    }

    /// Writes its settings, in which `DIR`, `HOST` and `PORT` are its own.
    fn configure(&self, settings: &str) {
        let settings = settings.replace("DIR", self.folder.path().to_str().unwrap());
        let settings = settings.replace("HOST", &self.address.ip().to_string());
        self.write("conf", &settings.replace("PORT", &self.address.port().to_string()));
    }

    fn command(&self, line: &str) -> Command {
        let mut words = line.split(' ');
        let mut command = Command::new(words.next().unwrap());
        command.args(words).current_dir(self.folder.path());
        command
    }

    #[track_caller]
    fn tool(&self, line: &str) -> String {
        run(&mut self.command(line)).ok().trim().into()
    }

    fn start(&mut self, line: &str) {
        let log = File::create(self.folder.path().join("log")).unwrap();
        let mut command = self.command(line);
        self.process = Some(command.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap());
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        if let Some(process) = &mut self.process {
            let _ = process.kill();
            let _ = process.wait();
        }
        if thread::panicking() {
            let log = fs::read_to_string(self.folder.path().join("log")).unwrap_or_default();
            let lines = Vec::from_iter(log.lines());
            let tail = lines[lines.len().saturating_sub(15)..].join("\n");
            eprintln!("--- {} ---\n{tail}", self.address);
        }
    }
}

/// The answer of a server, as master-file lines; empty if it gives none.
pub fn dig(server: SocketAddr, name: &str, rtype: &str) -> String {
    let (host, port) = (format!("@{}", server.ip()), server.port().to_string());
    run(Command::new("kdig").args([&host, "-p", &port, "+tcp", "+noall", "+answer", name, rtype]))
        .out
}

/// BIND, with a zone that its own tools sign.
pub struct Bind {
    daemon: Daemon,
    zone: &'static str,
    /// The stems of the files of its KSK and its ZSK.
    keys: [String; 2],
    serial: u32,
}

impl Bind {
    /// Makes keys, and serves nothing yet. It listens only on addresses that an interface has.
    pub fn new(zone: &'static str) -> Self {
        let daemon = Daemon::new(TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap());
        let keygen = |flags| daemon.tool(&format!("dnssec-keygen -q -a 13 -L 2 {flags}{zone}"));
        let keys = [keygen("-f KSK "), keygen("")];
        daemon.configure(&format!(
            "options {{ directory \"DIR\"; pid-file none; session-keyfile none; notify no; recursion no;
               dnssec-validation no; listen-on port PORT {{ HOST; }}; listen-on-v6 {{ none; }}; }};
             controls {{ }};\nzone \"{zone}\" {{ type primary; file \"signed\"; }};\n"
        ));
        Self { daemon, zone, keys, serial: 1000 }
    }

    pub fn address(&self) -> SocketAddr {
        self.daemon.address
    }

    /// Its own DNSKEY records, as its key files have them.
    pub fn dnskeys(&self) -> String {
        let read = |stem| fs::read_to_string(self.daemon.folder.path().join(format!("{stem}.key")));
        self.keys.iter().map(|stem| read(stem).unwrap()).collect()
    }

    pub fn ds(&self) -> String {
        self.daemon.tool(&format!("dnssec-dsfromkey -2 {}.key", self.keys[0])) + "\n"
    }

    /// Signs the zone with these further records, and returns once it serves that.
    pub fn serve(&mut self, records: &str) {
        self.serial += 1;
        let Self { zone, serial, keys: [ksk, zsk], .. } = &*self;
        let soa = format!("$TTL 2\n@ SOA a.invalid. h.invalid. {serial} 60 60 600 2\n");
        let own = if *zone == "." {
            "@ NS ns.\nns A 127.0.0.1\nexample NS a.invalid.\n"
        } else {
            RECORDS
        };
        self.daemon.write("zone", &[&soa, own, &self.dnskeys(), records].concat());
        self.daemon.tool(&format!("dnssec-signzone -q -n 1 -x -o {zone} -f next zone {ksk} {zsk}"));
        let folder = self.daemon.folder.path();
        fs::rename(folder.join("next"), folder.join("signed")).unwrap();
        match &self.daemon.process {
            Some(process) => kill_process(Pid::from_child(process), Signal::HUP).unwrap(),
            None => self.daemon.start("/usr/sbin/named -g -n 1 -c conf"),
        }
        wait_until("BIND has its zone", || {
            dig(self.address(), self.zone, "SOA").contains(&format!(" {} ", self.serial))
        });
    }
}

/// Knot DNS, as our secondary or as a signer.
pub struct Knot(Daemon);

impl Knot {
    fn new(settings: &str) -> Self {
        let daemon = Daemon::new((own_address(), 5353).into());
        daemon.configure(&format!(
            "server:\n  rundir: DIR\n  listen: HOST@PORT\n  udp-workers: 1\n  tcp-workers: 1\n  \
             background-workers: 1\ndatabase:\n  storage: DIR\nlog:\n  - target: stderr\n    \
             any: info\n{settings}    storage: DIR\n    zonefile-sync: -1\n"
        ));
        Self(daemon)
    }

    /// A secondary of the installation, which is set up to feed it. It has yet to be started.
    pub fn secondary(site: &Installation) -> Self {
        let knot = Self::new(&format!(
            "remote:\n  - id: primary\n    address: {}@{TRANSFER}\nacl:\n  - id: primary\n    \
             address: 127.0.0.0/8\n    action: notify\nzone:\n  - domain: example\n    \
             master: primary\n    acl: primary\n",
            site.address
        ));
        let keys =
            format!("transfer = [{{ network = '127.0.0.0/8' }}]\nnotify = ['{}']", knot.address());
        site.set_zone("example", &keys);
        knot
    }

    /// A signer with a KSK and a ZSK of its own. It has yet to be started.
    pub fn signer() -> Self {
        let knot = Self::new(
            "policy:\n  - id: manual\n    manual: on\n    dnskey-ttl: 2\n    cds-cdnskey-publish: none\n\
             zone:\n  - domain: example\n    file: zone\n    dnssec-signing: on\n    dnssec-policy: manual\n",
        );
        knot.0.write(
            "zone",
            &format!("$TTL 2\n@ SOA a.invalid. h.invalid. 1 60 60 600 2\n{RECORDS}"),
        );
        knot.keymgr("generate algorithm=13 ksk=yes zsk=no");
        knot
    }

    pub fn address(&self) -> SocketAddr {
        self.0.address
    }

    pub fn start(&mut self) {
        self.0.start("/usr/sbin/knotd -c conf");
        wait_until("Knot has its zone", || dig(self.address(), "example", "SOA").contains("SOA"));
    }

    /// Runs `keymgr`, and has a running server act on it. Returns the first line that it printed.
    #[track_caller]
    pub fn keymgr(&self, arguments: &str) -> String {
        let printed = self.0.tool(&format!("keymgr -c conf example. {arguments}"));
        if self.0.process.is_some() {
            self.0.tool("knotc -c conf -b zone-keys-load example");
        }
        printed.lines().next().unwrap_or_default().into()
    }

    /// Either side of a ceremony, with these further lines in its policy. It has no keys yet.
    pub fn with_offline_ksk(policy: &str) -> Self {
        let knot = Self::new(&format!(
            "policy:\n  - id: manual\n    manual: on\n    offline-ksk: on\n    dnskey-ttl: 2\n    {policy}\n\
             zone:\n  - domain: example\n    file: zone\n    dnssec-signing: on\n    dnssec-policy: manual\n",
        ));
        knot.write(
            "zone",
            &format!("$TTL 2\n@ SOA a.invalid. h.invalid. 1 60 60 600 2\n{RECORDS}"),
        );
        knot
    }

    /// Writes a file into its folder.
    pub fn write(&self, file: &str, text: &str) {
        self.0.write(file, text);
    }

    /// Runs `keymgr`, and returns all that it printed.
    #[track_caller]
    pub fn keymgr_text(&self, arguments: &str) -> String {
        self.0.tool(&format!("keymgr -c conf example. {arguments}")) + "\n"
    }

    /// Publishes another signer's DNSKEY record.
    pub fn import(&self, line: &str) {
        self.0.write("Kother.key", &format!("{line}\n"));
        self.keymgr("import-pub Kother.key");
    }
}

/// Unbound, and a client that asks it without a pause until the test ends.
pub struct Resolver {
    servers: Arc<Mutex<Vec<SocketAddr>>>,
    is_over: Arc<AtomicBool>,
    client: Option<JoinHandle<u32>>,
    _daemon: Daemon,
}

impl Resolver {
    /// Starts a resolver that trusts the root's key, and can reach only loopback.
    pub fn start(root: &Bind, servers: &[SocketAddr]) -> Self {
        let servers = Arc::new(Mutex::new(servers.to_vec()));
        let is_over = Arc::new(AtomicBool::new(false));
        let relay = UdpSocket::bind((own_address(), 5353)).unwrap();
        let mut daemon = Daemon::new((own_address(), 5353).into());
        daemon.write("anchor", &root.ds());
        let stub = |name, to: SocketAddr| {
            format!("stub-zone:\n name: \"{name}\"\n stub-addr: {}@{}\n", to.ip(), to.port())
        };
        daemon.configure(&format!(
            "server:\n interface: HOST@PORT\n outgoing-interface: 127.0.0.1\n do-ip6: no\n \
             do-not-query-localhost: no\n username: \"\"\n chroot: \"\"\n directory: \"DIR\"\n \
             pidfile: \"\"\n use-syslog: no\n val-log-level: 2\n trust-anchor-file: \"anchor\"\n \
             trust-anchor-signaling: no\n qname-minimisation: no\n aggressive-nsec: no\n \
             val-max-restart: 0\n infra-cache-min-rtt: 5000\n unknown-server-time-limit: 5000\n{}{}",
            stub(".", root.address()),
            stub("example.", relay.local_addr().unwrap())
        ));
        daemon.start("/usr/sbin/unbound -d -c conf");
        let address = daemon.address;
        thread::spawn({
            let (servers, is_over) = (servers.clone(), is_over.clone());
            move || pass_on(&relay, &servers, &is_over)
        });
        let log = daemon.folder.path().join("log");
        wait_until("Unbound runs", || has_started(&log));
        let client = thread::spawn({
            let is_over = is_over.clone();
            move || ask_throughout(address, &is_over)
        });
        Self { servers, is_over, client: Some(client), _daemon: daemon }
    }

    /// Sets the servers that its queries for `example` reach.
    pub fn ask(&self, servers: &[SocketAddr]) {
        *self.servers.lock().unwrap() = servers.to_vec();
    }

    /// Fails the test unless every answer so far was secure.
    pub fn finish(mut self) {
        let client = self.client.take().unwrap();
        // Whatever is cached now expires, and is fetched once more.
        thread::sleep(Duration::from_secs(3));
        self.is_over.store(true, Ordering::Relaxed);
        let answers = client.join().expect("the resolver failed");
        println!("the resolver gave {answers} secure answers");
        assert!(answers > 0);
    }
}

impl Drop for Resolver {
    fn drop(&mut self) {
        self.is_over.store(true, Ordering::Relaxed);
    }
}

fn has_started(log: &Path) -> bool {
    fs::read_to_string(log).unwrap().contains("start of service")
}

fn exchange(server: SocketAddr, query: &[u8]) -> Vec<u8> {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket.connect(server).unwrap();
    socket.send(query).unwrap();
    let mut reply = vec![0; 4096];
    let length = socket.recv(&mut reply).unwrap();
    reply.truncate(length);
    reply
}

fn pass_on(relay: &UdpSocket, servers: &Mutex<Vec<SocketAddr>>, is_over: &AtomicBool) {
    let mut query = [0; 4096];
    let mut stopped_rounds = 0;
    relay.set_read_timeout(Some(Duration::from_millis(500))).unwrap();
    // It outlasts the client's last query.
    while stopped_rounds < 10 {
        match relay.recv_from(&mut query) {
            Ok((length, resolver)) => {
                let server = *fastrand::choice(servers.lock().unwrap().iter()).unwrap();
                relay.send_to(&exchange(server, &query[..length]), resolver).unwrap();
            }
            Err(_) => stopped_rounds += u32::from(is_over.load(Ordering::Relaxed)),
        }
    }
}

/// Asks for data, and for names that no cache can have. Returns the number of answers.
fn ask_throughout(resolver: SocketAddr, is_over: &AtomicBool) -> u32 {
    let mut answers = 0;
    while !is_over.load(Ordering::Relaxed) {
        for (name, rtype, code) in [
            ("example.".to_owned(), RecordType::SOA, ResponseCode::NoError),
            ("d0.example.".to_owned(), RecordType::DS, ResponseCode::NoError),
            (format!("no{answers}.example."), RecordType::A, ResponseCode::NXDomain),
        ] {
            let mut query = Message::new(1, MessageType::Query, OpCode::Query);
            query.metadata.recursion_desired = true;
            query.metadata.authentic_data = true;
            query.add_query(Query::query(Name::from_ascii(&name).unwrap(), rtype));
            let reply = Message::from_vec(&exchange(resolver, &query.to_vec().unwrap())).unwrap();
            assert_eq!((reply.response_code, reply.authentic_data), (code, true), "{name} {rtype}");
            answers += 1;
        }
        thread::sleep(Duration::from_millis(100));
    }
    answers
}

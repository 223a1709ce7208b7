//! The clients that a script is too slow for, and the least that a WHOIS server can do.
//! The harness compiles it with rustc alone. A wrong answer ends a client with an error.

use std::error::Error;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

const USAGE: &str = "bare ADDRESS ANSWER | whois ADDRESS NAMES SECONDS [FIXED_NAME] \
                     | rdap ADDRESS NAMES SECONDS RATE PEER FIXED_NAME";
const WHOIS_CLIENTS: u64 = 16;
/// Look-ups in one server's turn. A prime keeps the turns out of step with the service's timers.
const TURN: u32 = 131;
const PATIENCE: Duration = Duration::from_secs(30);

fn main() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let [command, address, file, ref rest @ ..] = arguments[..] else { return Err(USAGE.into()) };
    let address = address.parse()?;
    let text = fs::read_to_string(file)?;
    let names: Vec<&str> = text.lines().collect();
    let [first, second] = match (command, rest) {
        ("bare", []) => return bare(address, text.as_bytes()),
        ("whois", [seconds]) => whois_rate(address, &names, seconds.parse()?, None)?,
        ("whois", [seconds, fixed]) => whois_rate(address, &names, seconds.parse()?, Some(fixed))?,
        ("rdap", [seconds, rate, peer, fixed]) => {
            let servers = [
                RdapClient::connect(address, None)?,
                RdapClient::connect(peer.parse()?, Some(fixed))?,
            ];
            rdap_p99(servers, &names, seconds.parse()?, rate.parse()?)?
        }
        _ => return Err(USAGE.into()),
    };
    println!("{first} {second}");
    Ok(())
}

/// Accept, read, write, close.
fn bare(address: SocketAddr, answer: &[u8]) -> Result<()> {
    let mut query = [0; 512];
    for stream in TcpListener::bind(address)?.incoming() {
        let mut stream = stream?;
        if stream.read(&mut query)? > 0 {
            stream.write_all(answer)?;
        }
    }
    Ok(())
}

/// Names in an order that no cache can foresee, and that differs from run to run.
fn draw<'a>(names: &[&'a str], client: u64) -> impl Iterator<Item = &'a str> {
    let mut state = u64::from(std::process::id()) << 32 | client;
    std::iter::repeat_with(move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        names[(state >> 32) as usize % names.len()]
    })
}

/// The answers, in all and a second. Each must be about the name asked for, or the `fixed` one.
fn whois_rate(
    address: SocketAddr,
    names: &[&str],
    seconds: u64,
    fixed: Option<&str>,
) -> Result<[f64; 2]> {
    let started = Instant::now();
    let length = Duration::from_secs(seconds);
    let client = |number: u64| -> Result<u32> {
        let mut count = 0;
        let mut answer = Vec::with_capacity(1 << 14);
        for name in draw(names, number).take_while(|_| started.elapsed() < length) {
            let mut stream = TcpStream::connect(address)?;
            stream.set_read_timeout(Some(PATIENCE))?;
            stream.write_all(format!("{name}\r\n").as_bytes())?;
            answer.clear();
            stream.read_to_end(&mut answer)?;
            let head = format!("Domain Name: {}", fixed.unwrap_or(name));
            if !answer
                .get(..head.len())
                .is_some_and(|start| start.eq_ignore_ascii_case(head.as_bytes()))
            {
                return Err(format!("{name} got {}", String::from_utf8_lossy(&answer)).into());
            }
            count += 1;
        }
        Ok(count)
    };
    let count: Result<u32> = thread::scope(|scope| {
        let clients: Vec<_> =
            (0..WHOIS_CLIENTS).map(|number| scope.spawn(move || client(number))).collect();
        clients.into_iter().map(|client| client.join().map_err(|_| "a client panicked")?).sum()
    });
    let count = f64::from(count?);
    Ok([count, count / started.elapsed().as_secs_f64()])
}

/// Each server's 99th percentile, in seconds, when they take turns at look-ups of a steady rate.
fn rdap_p99(
    mut servers: [RdapClient; 2],
    names: &[&str],
    seconds: u64,
    rate: u32,
) -> Result<[f64; 2]> {
    let started = Instant::now();
    let mut names = draw(names, 0);
    while started.elapsed().as_secs() < seconds {
        for server in &mut servers {
            server.take_turn(&mut names, Duration::from_secs(1) / rate)?;
        }
    }
    Ok(servers.map(|RdapClient { mut times, .. }| {
        times.sort();
        times[times.len() * 99 / 100].as_secs_f64()
    }))
}

/// One connection to a server, and how long each look-up on it took.
struct RdapClient<'a> {
    stream: BufReader<TcpStream>,
    address: SocketAddr,
    /// The name that every answer is about, if the server has only one.
    fixed: Option<&'a str>,
    times: Vec<Duration>,
    /// How long the next look-up has waited behind earlier ones.
    queued: Duration,
}

impl<'a> RdapClient<'a> {
    fn connect(address: SocketAddr, fixed: Option<&'a str>) -> Result<Self> {
        let stream = TcpStream::connect(address)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        let stream = BufReader::new(stream);
        Ok(Self { stream, address, fixed, times: Vec::new(), queued: Duration::ZERO })
    }

    fn take_turn<'n>(
        &mut self,
        names: impl Iterator<Item = &'n str>,
        interval: Duration,
    ) -> Result<()> {
        let started = Instant::now();
        for (number, name) in (1..=TURN).zip(names) {
            thread::sleep((started + interval * number).saturating_duration_since(Instant::now()));
            let sent = Instant::now();
            let body = look_up(&mut self.stream, self.address, name)?;
            // A stall also delays the look-ups that fall due during it. Our oversleeping does not.
            let time = self.queued + sent.elapsed();
            self.queued = time.saturating_sub(interval);
            self.times.push(time);
            if !body.contains(self.fixed.unwrap_or(name)) {
                return Err(format!("{name} got {body}").into());
            }
        }
        Ok(())
    }
}

fn look_up(stream: &mut BufReader<TcpStream>, address: SocketAddr, name: &str) -> Result<String> {
    let request = format!("GET /rdap/domain/{name} HTTP/1.1\r\nHost: {address}\r\n\r\n");
    stream.get_mut().write_all(request.as_bytes())?;
    let mut head = String::new();
    while stream.read_line(&mut head)? > "\r\n".len() {}
    head.make_ascii_lowercase();
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
    let Some(length) = length.filter(|_| head.starts_with("http/1.1 200")) else {
        return Err(format!("{name} got {head}").into());
    };
    let mut body = vec![0; length.parse()?];
    stream.read_exact(&mut body)?;
    Ok(String::from_utf8(body)?)
}

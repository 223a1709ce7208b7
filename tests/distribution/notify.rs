use std::net::{SocketAddr, UdpSocket};
use std::time::Duration;

use hickory_proto::op::{Message, OpCode, ResponseCode};
use hickory_proto::rr::TSigResponseContext;

use crate::dns::{self, Ask, SECRET, allow, serial_of};
use crate::support::servers::Server;
use crate::support::{Installation, Service, assert_has, own_address, wait_until};
use crate::{register, registry};

/// A secondary that does as the test says.
struct Puppet {
    socket: UdpSocket,
    /// What it answers to an SOA query; with none, it stays silent.
    serial: Option<u32>,
}

struct Heard {
    bytes: Vec<u8>,
    message: Message,
    from: SocketAddr,
}

impl Puppet {
    fn new() -> Self {
        let socket = UdpSocket::bind((own_address(), 5300)).unwrap();
        socket.set_read_timeout(Some(Duration::from_millis(200))).unwrap();
        Self { socket, serial: None }
    }

    fn address(&self) -> SocketAddr {
        self.socket.local_addr().unwrap()
    }

    /// The next message, if one comes soon and is a NOTIFY.
    fn step(&self) -> Option<Heard> {
        let mut bytes = vec![0; 4096];
        let (length, from) = self.socket.recv_from(&mut bytes).ok()?;
        bytes.truncate(length);
        let heard = Heard { message: Message::from_vec(&bytes).unwrap(), bytes, from };
        if heard.message.op_code == OpCode::Notify {
            return Some(heard);
        } else if let Some(serial) = self.serial {
            self.reply(&heard, ResponseCode::NoError, Some(serial), false);
        }
        None
    }

    fn next_notify(&self) -> Heard {
        let mut heard = None;
        wait_until("a NOTIFY comes", || self.step().map(|notify| heard = Some(notify)).is_some());
        heard.unwrap()
    }

    fn reply(&self, to: &Heard, code: ResponseCode, serial: Option<u32>, signed: bool) {
        let mut reply = Message::error_msg(to.message.id, to.message.op_code, code);
        reply.metadata.authoritative = true;
        reply.add_queries(to.message.queries.clone()).add_answers(serial.map(dns::soa));
        if signed {
            let key = dns::key("secondary", SECRET);
            let (mac, ..) = key.verify_message_byte(&to.bytes, None, true).unwrap();
            let context = TSigResponseContext::new(reply.id, dns::now(), key, mac, None);
            reply.set_signature(context.sign(&reply.to_vec().unwrap()).unwrap());
        }
        self.socket.send_to(&reply.to_vec().unwrap(), to.from).unwrap();
    }
}

fn start(target: &str) -> (Installation, Service) {
    let site = registry(1);
    allow(&site, "{ key = 'secondary' }");
    site.set_zone("example", &format!("notify = [{target}]"));
    let service = site.serve();
    (site, service)
}

fn metric(service: &Service, name: &str, puppet: &Puppet, more: &str) -> Option<f64> {
    service.metric(&format!(
        "zoneherald_{name}{{zone=\"example\",secondary=\"{}\"{more}",
        puppet.address()
    ))
}

#[test]
fn notify_is_repeated_until_answered_and_again_while_the_secondary_lags() {
    let mut puppet = Puppet::new();
    let (site, service) = start(&format!("'{}'", puppet.address()));
    let first = Ask::soa(&site).signed().serial();
    puppet.next_notify();
    let again = puppet.next_notify();
    assert_eq!(
        (again.from.ip(), serial_of(&again.message.answers[0])),
        (site.address.into(), first)
    );
    assert!(again.message.authoritative && again.message.signature().is_none());
    puppet.reply(&again, ResponseCode::NoError, None, false);

    puppet.serial = first;
    register(&site, "new.example");
    let mut news = puppet.next_notify();
    while serial_of(&news.message.answers[0]) == first {
        news = puppet.next_notify();
    }
    puppet.reply(&news, ResponseCode::NoError, None, false);

    wait_until("a reminder comes for the lag", || {
        let reminder = puppet
            .step()
            .inspect(|notify| puppet.reply(notify, ResponseCode::NoError, None, false));
        reminder.is_some() && metric(&service, "secondary_lag_seconds", &puppet, "") >= Some(10.0)
    });
    assert_eq!(metric(&service, "secondary_serial", &puppet, ""), first.map(f64::from));
    let status = site.run(&["zone", "status"]).ok();
    let line = status.lines().find(|line| line.contains(&puppet.address().to_string()));
    assert_has(line.unwrap(), &first.unwrap().to_string());
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_node_that_begins_to_lead_announces_the_version_that_it_has() {
    let state = Server::postgres();
    let mut puppet = Puppet::new();
    let sites = [registry(1), registry(1)];
    for site in &sites {
        site.set("state", &format!("url = '{}'", state.url()));
        site.set("source", &format!("url = 'sqlite:{}'", sites[0].path("registry.db").display()));
        site.set("publisher", "key_secret = 'invented'");
        allow(site, "{ key = 'secondary' }");
    }
    sites[1].set_zone("example", &format!("notify = ['{}']", puppet.address()));
    let [leader, _standby] = sites.each_ref().map(Installation::serve);
    // The secondary does not lag, so no reminder can stand in for the NOTIFY.
    puppet.serial = Ask::soa(&sites[0]).signed().serial();
    wait_until("the standby has the zone", || {
        Ask::soa(&sites[1]).signed().serial() == puppet.serial
    });

    assert!(leader.stop().success());
    assert_eq!(serial_of(&puppet.next_notify().message.answers[0]), puppet.serial);
}

#[test]
fn a_secondary_that_is_ahead_is_reported_only_once_it_stays_so() {
    let mut puppet = Puppet::new();
    let (site, service) = start(&format!("'{}'", puppet.address()));
    puppet.serial = Ask::soa(&site).signed().serial().map(|ours| ours.wrapping_add(1000));
    let reported = || service.log().contains("ahead of ours");
    let serve_until = |what, done: &dyn Fn() -> bool| {
        wait_until(what, || {
            puppet
                .step()
                .inspect(|notify| puppet.reply(notify, ResponseCode::NoError, None, false));
            done()
        });
    };
    serve_until("its serial is known", &|| {
        metric(&service, "secondary_serial", &puppet, "").is_some()
    });
    assert!(!reported());
    serve_until("it is reported", &reported);
}

#[test]
fn a_refused_notify_is_sent_again_with_the_key_of_the_transfer_rule() {
    let puppet = Puppet::new();
    let (site, _service) = start(&format!("'{}'", puppet.address()));
    wait_until("a signed NOTIFY comes", || {
        let heard = puppet.next_notify();
        let signed = heard.message.signature().is_some();
        puppet.reply(
            &heard,
            if signed { ResponseCode::NoError } else { ResponseCode::Refused },
            None,
            signed,
        );
        signed
    });
    register(&site, "new.example");
    assert!(puppet.next_notify().message.signature().is_some());
}

#[test]
fn only_a_signed_answer_acknowledges_a_signed_notify() {
    let puppet = Puppet::new();
    let (_site, service) =
        start(&format!("{{ address = '{}', key = 'secondary' }}", puppet.address()));
    let acknowledged = || metric(&service, "notifies_total", &puppet, ",outcome=\"acknowledged\"");
    for code in [ResponseCode::NoError, ResponseCode::Refused] {
        let heard = puppet.next_notify();
        assert!(heard.message.signature().is_some());
        puppet.reply(&heard, code, None, false);
    }
    let third = puppet.next_notify();
    assert_eq!(acknowledged(), None);
    puppet.reply(&third, ResponseCode::NoError, None, true);
    wait_until("it counts", || acknowledged().is_some());
}

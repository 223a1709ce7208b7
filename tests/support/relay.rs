//! A TCP relay whose connections can be closed, or fall silent as when a host loses power.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread::spawn;

use super::own_address;

/// Stops, and closes every connection, when it is dropped.
pub struct Relay {
    pub address: SocketAddr,
    shared: Arc<Shared>,
}

struct Shared {
    target: Mutex<SocketAddr>,
    links: Mutex<Vec<Arc<Link>>>,
    /// The connection that carries these bytes next falls silent just after them.
    last_words: Mutex<Option<Vec<u8>>>,
    /// Whether only the client's data is searched for `last_words`.
    ignores_answers: AtomicBool,
    is_stopped: AtomicBool,
}

struct Link {
    ends: [TcpStream; 2],
    is_silent: AtomicBool,
}

impl Relay {
    pub fn to(target: SocketAddr) -> Self {
        let listener = TcpListener::bind((own_address(), target.port())).unwrap();
        let shared = Arc::new(Shared {
            target: Mutex::new(target),
            links: Mutex::default(),
            last_words: Mutex::default(),
            ignores_answers: AtomicBool::new(false),
            is_stopped: AtomicBool::new(false),
        });
        let relay = Self { address: listener.local_addr().unwrap(), shared: shared.clone() };
        spawn(move || {
            for near in
                listener.incoming().flatten().take_while(|_| !shared.is_stopped.load(SeqCst))
            {
                let Ok(far) = TcpStream::connect(*shared.target.lock().unwrap()) else { continue };
                let link = Arc::new(Link { ends: [near, far], is_silent: AtomicBool::new(false) });
                shared.links.lock().unwrap().push(link.clone());
                for side in 0..2 {
                    let shared = shared.clone();
                    let link = link.clone();
                    spawn(move || shared.carry(&link, side));
                }
            }
        });
        relay
    }

    /// A URL of the target, changed so that it leads through the relay.
    pub fn in_url(&self, url: &str) -> String {
        url.replace(&self.shared.target.lock().unwrap().to_string(), &self.address.to_string())
    }

    /// New connections go there from now on.
    pub fn redirect(&self, target: SocketAddr) {
        *self.shared.target.lock().unwrap() = target;
    }

    /// Every open connection stays open at both ends, and carries nothing more. New ones work.
    pub fn silence(&self) {
        for link in self.shared.links.lock().unwrap().iter() {
            link.is_silent.store(true, SeqCst);
        }
    }

    /// The same for the one connection that next carries `text`, just after it has.
    pub fn silence_after(&self, text: &str) {
        *self.shared.last_words.lock().unwrap() = Some(text.into());
    }

    /// The same, but only if the client has sent the text.
    pub fn silence_after_request(&self, text: &str) {
        self.shared.ignores_answers.store(true, SeqCst);
        self.silence_after(text);
    }

    /// Whether the text given to [`Self::silence_after`] has come.
    pub fn has_fallen_silent(&self) -> bool {
        self.shared.last_words.lock().unwrap().is_none()
    }

    /// Closes every open connection. New ones work.
    pub fn close_all(&self) {
        for link in self.shared.links.lock().unwrap().drain(..) {
            link.close();
        }
    }
}

impl Shared {
    fn carry(&self, link: &Arc<Link>, side: usize) {
        let mut from = &link.ends[side];
        let mut to = &link.ends[1 - side];
        let _ = to.set_nodelay(true);
        let mut buffer = vec![0; 64 << 10];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            if link.is_silent.load(SeqCst) {
                return;
            }
            let data = &buffer[..length];
            let is_in_data = |text: &mut Vec<u8>| memchr::memmem::find(data, text).is_some();
            let counts = side == 0 || !self.ignores_answers.load(SeqCst);
            if counts && self.last_words.lock().unwrap().take_if(is_in_data).is_some() {
                link.is_silent.store(true, SeqCst);
            }
            if to.write_all(data).is_err() {
                break;
            }
        }
        if !link.is_silent.load(SeqCst) {
            link.close();
            self.links.lock().unwrap().retain(|other| !Arc::ptr_eq(other, link));
        }
    }
}

impl Link {
    fn close(&self) {
        for end in &self.ends {
            let _ = end.shutdown(Shutdown::Both);
        }
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.shared.is_stopped.store(true, SeqCst);
        // Wakes the thread that accepts.
        let _ = TcpStream::connect(self.address);
        self.close_all();
    }
}

//! A Redis that keeps nothing on disk, killed when it is dropped.

use std::net::{SocketAddr, TcpStream};
use std::process::{Child, Command, Stdio};

use super::wait_until;

pub struct Redis(Child);

impl Redis {
    pub fn start(at: SocketAddr) -> Self {
        let mut server = Command::new("redis-server");
        server.args([
            "--bind",
            &at.ip().to_string(),
            "--port",
            &at.port().to_string(),
            "--save",
            "",
        ]);
        let redis = Self(server.stdout(Stdio::null()).spawn().unwrap());
        wait_until("Redis listens", || TcpStream::connect(at).is_ok());
        redis
    }
}

impl Drop for Redis {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

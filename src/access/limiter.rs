use std::net::IpAddr;

use crate::policy::ZoneId;
use crate::registry::Timestamp;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Serve,
    Barred { until: Timestamp },
}

pub struct Limiter {}

impl Limiter {
    /// Counts one query. `zone` is that of the name asked for, else the client's home zone.
    pub async fn admit(&self, _client: IpAddr, _zone: ZoneId, _now: Timestamp) -> Verdict {
        Verdict::Serve
    }
}

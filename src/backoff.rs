//! [`Backoff`]: the pauses between attempts at something that keeps failing.

use std::time::Duration;

/// A pause that doubles with each failure, up to a limit.
#[derive(Debug, Clone, Copy)]
pub struct Backoff {
    first: Duration,
    longest: Duration,
    failures: u32,
}

impl Backoff {
    /// Pauses from `first` to `longest`, with no failure so far.
    pub const fn new(first: Duration, longest: Duration) -> Self {
        Self { first, longest, failures: 0 }
    }

    /// The pause once it has doubled so many times, for a caller that keeps its own count.
    pub fn pause_after(&self, failures: u32) -> Duration {
        self.first.saturating_mul(2_u32.saturating_pow(failures)).min(self.longest)
    }

    /// The present pause.
    pub fn pause(&self) -> Duration {
        self.pause_after(self.failures)
    }

    /// Whether the pause has been doubled since the last reset.
    pub fn has_failed(&self) -> bool {
        self.failures > 0
    }

    /// Doubles the pause.
    pub fn double(&mut self) {
        self.failures = self.failures.saturating_add(1);
    }

    /// Goes back to the first pause.
    pub fn reset(&mut self) {
        self.failures = 0;
    }

    /// Sleeps for between half and all of the pause, and doubles it. Nodes that lost a server
    /// together then do not come back together.
    pub async fn wait(&mut self) {
        tokio::time::sleep(self.pause().mul_f64(0.5 + fastrand::f64() / 2.0)).await;
        self.double();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pause_doubles_up_to_its_limit_however_many_failures_there_are() {
        let backoff = Backoff::new(Duration::from_secs(2), Duration::from_secs(9));
        let pauses = [0, 1, 2, 3, u32::MAX].map(|failures| backoff.pause_after(failures).as_secs());
        assert_eq!(pauses, [2, 4, 8, 9, 9]);
    }
}

//! The queue between the task that reads a whole database and the thread that makes its objects.
//!
//! A full queue slows the reader down, but never stops it. A server takes a client that reads nothing
//! for some seconds for lost, and the other thread can be busy for that long with a large registry.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use tokio::task::block_in_place;

/// How many buffers of rows the reader may be ahead by, which is at most about 25 MB.
const CAPACITY: usize = 64;
/// How long a full queue holds up one buffer.
const LONGEST_WAIT: Duration = Duration::from_millis(250);

/// The reader's end.
pub(super) struct Sender<T> {
    channel: mpsc::Sender<T>,
    length: Arc<AtomicUsize>,
}

/// The end of the thread that makes the objects.
pub(super) struct Receiver<T> {
    channel: mpsc::Receiver<T>,
    length: Arc<AtomicUsize>,
}

/// An empty queue.
pub(super) fn open<T>() -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = mpsc::channel();
    let length = Arc::<AtomicUsize>::default();
    (Sender { channel: sender, length: length.clone() }, Receiver { channel: receiver, length })
}

impl<T> Sender<T> {
    /// Adds an item. If the receiver has failed the item is dropped; awaiting its thread says why.
    pub fn send(&self, item: T) {
        let is_full = || self.length.load(Ordering::Relaxed) >= CAPACITY;
        if is_full() {
            let began = Instant::now();
            block_in_place(|| {
                while is_full() && began.elapsed() < LONGEST_WAIT {
                    std::thread::sleep(Duration::from_millis(2));
                }
            });
        }
        self.length.fetch_add(1, Ordering::Relaxed);
        if self.channel.send(item).is_err() {
            self.length.store(0, Ordering::Relaxed);
        }
    }
}

impl<T> Receiver<T> {
    /// Waits for the next item. Fails once the sender is gone.
    pub fn receive(&self) -> Result<T, mpsc::RecvError> {
        let item = self.channel.recv()?;
        self.length.fetch_sub(1, Ordering::Relaxed);
        Ok(item)
    }
}

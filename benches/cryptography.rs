//! What one ECDSA P-256 signature and one verification cost when every core makes them.
//!
//! `benches/run` multiplies these by the signatures in a zone, which gives the least time that a
//! verified build can take. It prints the two times, in seconds.

use std::error::Error;
use std::num::NonZero;
use std::thread;
use std::time::{Duration, Instant};

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_FIXED, ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair,
    ParsedPublicKey,
};

/// About as long as what the signature on a DS record covers.
const MESSAGE: [u8; 100] = [7; 100];
/// How long each operation is repeated.
const LENGTH: Duration = Duration::from_secs(2);

/// Repeats an operation on every core, and divides the time by how often it ran in all.
fn seconds_each(operation: impl Fn() + Sync) -> f64 {
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    let started = Instant::now();
    let repeat = || {
        let mut count = 0_u32;
        while started.elapsed() < LENGTH {
            operation();
            count += 1;
        }
        count
    };
    let count: u32 = thread::scope(|scope| {
        let threads: Vec<_> = (0..cores).map(|_| scope.spawn(repeat)).collect();
        threads.into_iter().map(|thread| thread.join().expect("an operation failed")).sum()
    });
    started.elapsed().as_secs_f64() / f64::from(count)
}

fn main() -> Result<(), Box<dyn Error>> {
    let key = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING)?;
    let public_key = ParsedPublicKey::new(&ECDSA_P256_SHA256_FIXED, key.public_key())?;
    let random = SystemRandom::new();
    let signature = key.sign(&random, &MESSAGE)?;

    let signing = seconds_each(|| assert!(key.sign(&random, &MESSAGE).is_ok()));
    let verifying =
        seconds_each(|| assert!(public_key.verify_sig(&MESSAGE, signature.as_ref()).is_ok()));
    println!("{signing} {verifying}");
    Ok(())
}

//! Escrow deposits and master files into the reference schema.

mod input;
pub mod master_file;

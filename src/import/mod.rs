//! Escrow deposits and master files into the reference schema.

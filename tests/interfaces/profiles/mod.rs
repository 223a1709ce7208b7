//! Each built-in profile's rules and worked cases.

mod brand;
mod fr;
mod krd;
mod nis2;
mod se;
mod swiss;

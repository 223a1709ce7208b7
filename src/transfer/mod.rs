//! The hidden primary: SOA, AXFR, IXFR and NOTIFY.

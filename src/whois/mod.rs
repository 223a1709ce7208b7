//! WHOIS.

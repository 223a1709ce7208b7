#![no_main]

zoneherald_fuzz::drive!(WHOIS_QUERY);

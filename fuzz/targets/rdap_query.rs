#![no_main]

zoneherald_fuzz::drive!(RDAP_QUERY);

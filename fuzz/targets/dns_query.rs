#![no_main]

zoneherald_fuzz::drive!(DNS_QUERY);

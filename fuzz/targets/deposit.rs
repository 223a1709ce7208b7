#![no_main]

zoneherald_fuzz::drive!(DEPOSIT);

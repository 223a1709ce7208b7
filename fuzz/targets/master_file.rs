#![no_main]

zoneherald_fuzz::drive!(MASTER_FILE);

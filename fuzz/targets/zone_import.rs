#![no_main]

zoneherald_fuzz::drive!(ZONE_IMPORT);

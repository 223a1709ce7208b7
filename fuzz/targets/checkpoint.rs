#![no_main]

zoneherald_fuzz::drive!(CHECKPOINT);

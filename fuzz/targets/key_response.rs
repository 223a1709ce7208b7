#![no_main]

zoneherald_fuzz::drive!(KEY_RESPONSE);

#![no_main]

zoneherald_fuzz::drive!(SEARCH_QUERY);

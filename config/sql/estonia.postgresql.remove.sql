-- Removes all that estonia.postgresql.sql added, and nothing else.
--
-- Stop zoneherald, then run this as the owner of the registry's tables:
--     zoneherald source mapping estonia --remove | psql -v ON_ERROR_STOP=1 -d DATABASE

BEGIN;
SET LOCAL client_min_messages = warning;
-- Give way to the registry's transactions. If this script ends with a lock timeout, run it again.
SET LOCAL lock_timeout = '500ms';

DROP VIEW IF EXISTS pub_log_9, pub_log_8, pub_log_7, pub_log_6, pub_log_5, pub_log_4, pub_log_3,
    pub_log_2, pub_log_1, pub_reserved, pub_registrar, pub_contact,
    pub_domain_dnssec, pub_domain_contact, pub_domain_status, pub_domain_glue, pub_domain_ns,
    pub_domain;

COMMIT;

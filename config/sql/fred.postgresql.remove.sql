-- Removes all that fred.postgresql.sql added, and nothing else.
--
-- Stop zoneherald, then run this as the owner of the registry's tables:
--     zoneherald source mapping fred --remove | psql -v ON_ERROR_STOP=1 -d DATABASE

BEGIN;
SET LOCAL client_min_messages = warning;
-- Give way to the registry's transactions. If this script ends with a lock timeout, run it again.
SET LOCAL lock_timeout = '500ms';

DROP VIEW IF EXISTS pub_set, pub_set_contact, pub_set_host, pub_set_key;
DROP VIEW IF EXISTS pub_log_4, pub_log_3, pub_log_2, pub_log_1, pub_registrar, pub_contact_field, pub_contact,
    pub_domain_field, pub_domain_dnssec, pub_domain_contact, pub_domain_status, pub_domain_glue,
    pub_domain_ns, pub_domain, pub_live_domain;
DO $$ BEGIN
    IF to_regrole('zoneherald') IS NOT NULL THEN
        REVOKE SELECT ON enum_object_type FROM zoneherald;
    END IF;
END $$;

COMMIT;

SET client_min_messages = warning;
DROP INDEX CONCURRENTLY IF EXISTS pub_domain_keyset;
DROP INDEX CONCURRENTLY IF EXISTS pub_object_erdate;

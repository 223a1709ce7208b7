-- Removes all that nomulus.postgresql.sql added, and nothing else.
--
-- Stop zoneherald, then run this as the owner of the registry's tables:
--     zoneherald source mapping nomulus --remove | psql -v ON_ERROR_STOP=1 -d DATABASE

BEGIN;
SET LOCAL client_min_messages = warning;
-- Give way to the registry's transactions. If this script ends with a lock timeout, run it again.
SET LOCAL lock_timeout = '500ms';

DROP VIEW IF EXISTS pub_log_4, pub_log_3, pub_log_2, pub_log_1, pub_registrar_network,
    pub_registrar_contact, pub_registrar, pub_host_address, pub_host, pub_domain_dnssec,
    pub_domain_status, pub_domain_ns, pub_domain, pub_live_domain;

COMMIT;

SET client_min_messages = warning;
DROP INDEX CONCURRENTLY IF EXISTS pub_domain_updated;
DROP INDEX CONCURRENTLY IF EXISTS pub_domain_expires;
DROP INDEX CONCURRENTLY IF EXISTS pub_domain_transfer;
DROP INDEX CONCURRENTLY IF EXISTS pub_host_updated;
DROP INDEX CONCURRENTLY IF EXISTS pub_grace_period_ends;

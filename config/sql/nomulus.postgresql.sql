-- Installs zoneherald's database contract, version 1, over Nomulus.
--
-- Create the role zoneherald, then run this as the owner of the registry's tables:
--     zoneherald source mapping nomulus | psql -v ON_ERROR_STOP=1 -d DATABASE
-- Use it with the profile "nomulus". It adds views and indexes, all named pub_*, and no trigger, function
-- or table. `zoneherald source mapping nomulus --remove` takes them away again.
--
-- It can be run again at any time. That replaces the views, so if you have changed one, make the
-- same change here first.
--
-- PostgreSQL refuses to drop or retype a column that a view reads, and Nomulus's schema check
-- reports what it does not know. Remove the mapping before a migration, and install it again after.

-- The logs need these indexes. They are built while the registry goes on writing, which cannot be
-- done in a transaction. A build that was interrupted leaves an invalid index, so that goes first.
SET client_min_messages = warning;
SELECT format('DROP INDEX CONCURRENTLY %s', indexrelid::regclass)
FROM pg_index JOIN pg_class ON oid = indexrelid
WHERE NOT indisvalid AND pg_table_is_visible(oid) AND relname IN ('pub_domain_updated',
    'pub_domain_expires', 'pub_domain_transfer', 'pub_host_updated', 'pub_grace_period_ends') \gexec
CREATE INDEX CONCURRENTLY IF NOT EXISTS pub_domain_updated ON "Domain" (update_timestamp);
CREATE INDEX CONCURRENTLY IF NOT EXISTS pub_domain_expires ON "Domain"
    (registration_expiration_time);
CREATE INDEX CONCURRENTLY IF NOT EXISTS pub_domain_transfer ON "Domain"
    (transfer_pending_expiration_time) WHERE transfer_status = 'PENDING';
CREATE INDEX CONCURRENTLY IF NOT EXISTS pub_host_updated ON "Host" (update_timestamp);
CREATE INDEX CONCURRENTLY IF NOT EXISTS pub_grace_period_ends ON "GracePeriod" (expiration_time);

BEGIN;
SET LOCAL client_min_messages = warning;
-- Give way to the registry's transactions. If this script ends with a lock timeout, run it again.
SET LOCAL lock_timeout = '500ms';

-- Rows are never deleted: an object exists while its deletion_time is ahead. Nomulus also brings a
-- row up to date only when it reads it. So these views do the same for a transfer that the clock
-- has approved, a renewal that it has made, and a grace period that it has ended.
CREATE OR REPLACE VIEW pub_live_domain AS
SELECT repo_id, domain_name, statuses, idn_table_name, creation_time, last_epp_update_time,
       deletion_time, t.is_approved,
       CASE WHEN t.is_approved THEN transfer_gaining_registrar_id
            ELSE current_sponsor_registrar_id END AS sponsor,
       CASE WHEN t.is_approved THEN transfer_pending_expiration_time
            ELSE last_transfer_time END AS transfer_time,
       coalesce(CASE WHEN t.is_approved THEN transfer_registration_expiration_time END,
                registration_expiration_time) AS expiration_time
FROM "Domain",
LATERAL (SELECT coalesce(transfer_status = 'PENDING' AND transfer_pending_expiration_time <= now(),
                         false) AS is_approved) t
WHERE deletion_time > now();

-- A name that is being deleted is not renewed, and its deletion_time is when it will be free.
CREATE OR REPLACE VIEW pub_domain AS
SELECT domain_name AS name, repo_id AS roid, sponsor AS registrar_id, idn_table_name AS idn_table,
       creation_time AS created_at, last_epp_update_time AS updated_at,
       transfer_time AS transferred_at,
       CASE WHEN expiration_time <= now() AND deletion_time > '9999-01-01'
            THEN expiration_time
                 + (date_part('year', age(now(), expiration_time)) + 1) * interval '1 year'
            ELSE expiration_time END AS expires_at,
       CASE WHEN deletion_time < '9999-01-01' THEN deletion_time END AS releases_at
FROM pub_live_domain;

CREATE OR REPLACE VIEW pub_domain_ns AS
SELECT d.domain_name AS domain, h.host_name AS host
FROM pub_live_domain d
JOIN "DomainHost" m ON m.domain_repo_id = d.repo_id
JOIN "Host" h ON h.repo_id = m.host_repo_id;

-- zoneherald reads Java's spelling of a status, such as CLIENT_HOLD.
CREATE OR REPLACE VIEW pub_domain_status AS
SELECT d.domain_name AS domain, s.status
FROM pub_live_domain d, unnest(d.statuses) s (status)
WHERE NOT (d.is_approved AND s.status = 'PENDING_TRANSFER')
UNION ALL
SELECT d.domain_name, CASE WHEN g.type LIKE 'PENDING%' THEN g.type ELSE g.type || '_PERIOD' END
FROM pub_live_domain d JOIN "GracePeriod" g ON g.domain_repo_id = d.repo_id
WHERE g.expiration_time > now();

CREATE OR REPLACE VIEW pub_domain_dnssec AS
SELECT d.domain_name AS domain, s.algorithm, s.key_tag, s.digest_type,
       encode(s.digest, 'hex') AS digest
FROM pub_live_domain d JOIN "DelegationSignerData" s ON s.domain_repo_id = d.repo_id;

-- A host beneath a domain has that domain's sponsor.
CREATE OR REPLACE VIEW pub_host AS
SELECT h.host_name AS name, h.repo_id AS roid,
       coalesce((SELECT d.sponsor FROM pub_live_domain d WHERE d.repo_id = h.superordinate_domain),
                h.current_sponsor_registrar_id) AS registrar_id,
       h.creation_time AS created_at, h.last_epp_update_time AS updated_at
FROM "Host" h WHERE h.deletion_time > now();

CREATE OR REPLACE VIEW pub_host_address AS
SELECT h.host_name AS host, a.address
FROM "Host" h, unnest(h.inet_addresses) a (address) WHERE h.deletion_time > now();

-- The security barrier stops a reader's own functions from seeing the contacts that these two views
-- leave out.
CREATE OR REPLACE VIEW pub_registrar WITH (security_barrier) AS
SELECT r.registrar_id AS id, r.registrar_name AS name, r.iana_identifier AS iana_id, r.url,
       r.whois_server, (SELECT max(u) FROM unnest(r.rdap_base_urls) u) AS rdap_url,
       coalesce(r.i18n_address_street_line1, r.localized_address_street_line1) AS street1,
       CASE WHEN r.i18n_address_city IS NULL THEN r.localized_address_street_line2
            ELSE r.i18n_address_street_line2 END AS street2,
       CASE WHEN r.i18n_address_city IS NULL THEN r.localized_address_street_line3
            ELSE r.i18n_address_street_line3 END AS street3,
       coalesce(r.i18n_address_city, r.localized_address_city) AS city,
       coalesce(r.i18n_address_state, r.localized_address_state) AS province,
       coalesce(r.i18n_address_zip, r.localized_address_zip) AS postal_code,
       coalesce(r.i18n_address_country_code, r.localized_address_country_code) AS country,
       r.phone_number AS phone, r.fax_number AS fax, r.email_address AS email,
       a.email_address AS abuse_email, a.phone_number AS abuse_phone
FROM "Registrar" r
LEFT JOIN LATERAL (
    SELECT p.email_address, p.phone_number FROM "RegistrarPoc" p
    WHERE p.registrar_id = r.registrar_id AND p.visible_in_domain_whois_as_abuse
    ORDER BY p.email_address LIMIT 1) a ON true;

CREATE OR REPLACE VIEW pub_registrar_contact WITH (security_barrier) AS
SELECT p.registrar_id, r.role, p.name, p.phone_number AS phone, p.fax_number AS fax,
       p.email_address AS email
FROM "RegistrarPoc" p,
LATERAL (VALUES ('admin', p.visible_in_whois_as_admin),
                ('tech', p.visible_in_whois_as_tech)) r (role, is_visible)
WHERE r.is_visible;

CREATE OR REPLACE VIEW pub_registrar_network AS
SELECT r.registrar_id, n.network FROM "Registrar" r, unnest(r.ip_address_allow_list) n (network);

-- A write to a domain can change the sponsor of the hosts beneath it.
CREATE OR REPLACE VIEW pub_log_1 AS
SELECT update_timestamp AS position, 'domain'::text AS object_kind, domain_name AS object_key
FROM "Domain"
UNION ALL
SELECT d.update_timestamp, 'host', h.host_name
FROM "Domain" d JOIN "Host" h ON h.superordinate_domain = d.repo_id;

-- A host that has been renamed is read again under its former names, and so are its domains.
CREATE OR REPLACE VIEW pub_log_2 AS
SELECT update_timestamp AS position, 'host'::text AS object_kind, host_name AS object_key FROM "Host"
UNION ALL
SELECT h.update_timestamp, 'host', old.host_name
FROM "Host" h JOIN "HostHistory" old ON old.host_repo_id = h.repo_id AND old.host_name <> h.host_name
UNION ALL
SELECT h.update_timestamp, 'domain', d.domain_name
FROM "Host" h
JOIN "DomainHost" m ON m.host_repo_id = h.repo_id
JOIN "Domain" d ON d.repo_id = m.domain_repo_id
WHERE EXISTS (SELECT FROM "HostHistory" old
              WHERE old.host_repo_id = h.repo_id AND old.host_name <> h.host_name);

CREATE OR REPLACE VIEW pub_log_3 AS
SELECT last_update_time AS position, 'registrar'::text AS object_kind, registrar_id AS object_key
FROM "Registrar";

-- An object also changes when the clock passes one of its dates, and its row appears here at that
-- moment. A restored database has these rows too, so they are kept apart from those of writes.
CREATE OR REPLACE VIEW pub_log_4 AS
SELECT deletion_time AS position, 'domain'::text AS object_kind, domain_name AS object_key
FROM "Domain" WHERE deletion_time <= now()
UNION ALL
SELECT registration_expiration_time, 'domain', domain_name FROM "Domain"
WHERE registration_expiration_time <= now()
UNION ALL
SELECT transfer_pending_expiration_time, 'domain', domain_name FROM "Domain"
WHERE transfer_status = 'PENDING' AND transfer_pending_expiration_time <= now()
UNION ALL
SELECT d.transfer_pending_expiration_time, 'host', h.host_name
FROM "Domain" d JOIN "Host" h ON h.superordinate_domain = d.repo_id
WHERE d.transfer_status = 'PENDING' AND d.transfer_pending_expiration_time <= now()
UNION ALL
SELECT g.expiration_time, 'domain', d.domain_name
FROM "GracePeriod" g JOIN "Domain" d ON d.repo_id = g.domain_repo_id
WHERE g.expiration_time <= now()
UNION ALL
SELECT deletion_time, 'host', host_name FROM "Host" WHERE deletion_time <= now();

-- A view reads with its owner's rights, so the role sees no password and no auth code.
GRANT SELECT ON pub_domain, pub_domain_ns, pub_domain_status, pub_domain_dnssec, pub_host,
    pub_host_address, pub_registrar, pub_registrar_contact, pub_registrar_network, pub_log_1,
    pub_log_2, pub_log_3, pub_log_4 TO zoneherald;

COMMIT;

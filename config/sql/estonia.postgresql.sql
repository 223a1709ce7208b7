-- Installs zoneherald's database contract, version 1, over the Estonian Internet Foundation's registry.
--
-- Create the role zoneherald, then run this as the owner of the registry's tables:
--     zoneherald source mapping estonia | psql -v ON_ERROR_STOP=1 -d DATABASE
-- Use it with the profile "estonia". It adds views, all named pub_*, and no trigger, function
-- or table. `zoneherald source mapping estonia --remove` takes them away again.
--
-- It can be run again at any time. That replaces the views, so if you have changed one, make the
-- same change here first.

BEGIN;
SET LOCAL client_min_messages = warning;
-- Give way to the registry's transactions. If this script ends with a lock timeout, run it again.
SET LOCAL lock_timeout = '500ms';

-- The key is the name in U-labels, because only that column has an index. The registry's dates
-- remove no name by themselves, and the profile "estonia" knows that.
CREATE OR REPLACE VIEW pub_domain AS
SELECT d.name, concat('EIS', left(d.id::text, -8), '-', right(d.id::text, 8)) AS roid,
       r.code AS registrar_id, c.code AS registrant_id,
       d.created_at, d.updated_at, d.valid_to AS expires_at, d.outzone_at AS deactivates_at,
       least(d.delete_date, d.force_delete_date) AS deletes_at
FROM domains d
LEFT JOIN registrars r ON r.id = d.registrar_id
LEFT JOIN contacts c ON c.id = d.registrant_id;

CREATE OR REPLACE VIEW pub_domain_ns AS
SELECT d.name AS domain, coalesce(n.hostname_puny, n.hostname) AS host
FROM domains d JOIN nameservers n ON n.domain_id = d.id;

-- There are no host objects, and two domains can store different addresses for one host. zoneherald
-- takes from this view only those of hosts at or beneath their own domain.
CREATE OR REPLACE VIEW pub_domain_glue AS
SELECT d.name AS domain, coalesce(n.hostname_puny, n.hostname) AS host, a.address
FROM domains d JOIN nameservers n ON n.domain_id = d.id, unnest(n.ipv4 || n.ipv6) a (address)
WHERE a.address <> '';

-- The registry's generator leaves out a domain whose statuses are NULL, so that counts as inactive.
CREATE OR REPLACE VIEW pub_domain_status AS
SELECT d.name AS domain, s.status
FROM domains d, unnest(coalesce(d.statuses, '{inactive}')) s (status);

CREATE OR REPLACE VIEW pub_domain_contact AS
SELECT d.name AS domain, CASE m.type WHEN 'AdminDomainContact' THEN 'admin' ELSE 'tech' END AS role,
       c.code AS contact_id
FROM domains d JOIN domain_contacts m ON m.domain_id = d.id JOIN contacts c ON c.id = m.contact_id
WHERE m.type IN ('AdminDomainContact', 'TechDomainContact');

CREATE OR REPLACE VIEW pub_domain_dnssec AS
SELECT d.name AS domain, k.ds_alg AS algorithm, k.ds_key_tag AS key_tag,
       k.ds_digest_type AS digest_type, k.ds_digest AS digest
FROM domains d JOIN dnskeys k ON k.domain_id = d.id
WHERE k.flags = 257;

-- Disclosure is by choice. A person's identity code and date of birth are never given out.
CREATE OR REPLACE VIEW pub_contact AS
SELECT c.code AS id, r.code AS registrar_id,
       CASE c.ident_type WHEN 'org' THEN 'organization' ELSE 'person' END AS kind,
       CASE c.ident_type WHEN 'org' THEN c.ident END AS enterprise_id,
       c.name, c.org_name AS organization, c.street AS street1, c.city, c.state AS province,
       c.zip AS postal_code, c.country_code AS country, c.phone, c.fax, c.email,
       (SELECT string_agg(DISTINCT a, ',')
        FROM unnest(c.disclosed_attributes || c.system_disclosed_attributes) a
        WHERE a IN ('name', 'email', 'phone')) AS consented,
       c.created_at, c.updated_at
FROM contacts c LEFT JOIN registrars r ON r.id = c.registrar_id;

CREATE OR REPLACE VIEW pub_registrar AS
SELECT code AS id, name, website AS url, address_street AS street1, address_city AS city,
       address_state AS province, address_zip AS postal_code, address_country_code AS country,
       phone, email, reg_no
FROM registrars;

CREATE OR REPLACE VIEW pub_reserved AS
SELECT name, 'reserved'::text AS kind FROM reserved_domains
WHERE expire_at IS NULL OR expire_at > now() AT TIME ZONE 'UTC'
UNION ALL
SELECT name, 'blocked' FROM blocked_domains;

-- The registry keeps the versions of each table in a table of its own, with the row as it was before
-- the change. These views give out only the key, both as it was and as it is.
CREATE OR REPLACE VIEW pub_log_1 AS
SELECT l.id AS position, 'domain'::text AS object_kind, k.key AS object_key
FROM log_domains l,
LATERAL (VALUES (l.object ->> 'name'), ((SELECT name::text FROM domains WHERE id = l.item_id))) k (key)
WHERE k.key IS NOT NULL;

CREATE OR REPLACE VIEW pub_log_2 AS
SELECT l.id AS position, 'contact'::text AS object_kind, k.key AS object_key
FROM log_contacts l,
LATERAL (VALUES (l.object ->> 'code'), ((SELECT code::text FROM contacts WHERE id = l.item_id))) k (key)
WHERE k.key IS NOT NULL;

CREATE OR REPLACE VIEW pub_log_3 AS
SELECT l.id AS position, 'registrar'::text AS object_kind, k.key AS object_key
FROM log_registrars l,
LATERAL (VALUES (l.object ->> 'code'), ((SELECT code::text FROM registrars WHERE id = l.item_id))) k (key)
WHERE k.key IS NOT NULL;

CREATE OR REPLACE VIEW pub_log_4 AS
SELECT l.id AS position, 'reserved'::text AS object_kind, k.key AS object_key
FROM log_reserved_domains l,
LATERAL (VALUES (l.object ->> 'name'), ((SELECT name::text FROM reserved_domains WHERE id = l.item_id))) k (key)
WHERE k.key IS NOT NULL;

CREATE OR REPLACE VIEW pub_log_5 AS
SELECT l.id AS position, 'reserved'::text AS object_kind, k.key AS object_key
FROM log_blocked_domains l,
LATERAL (VALUES (l.object ->> 'name'), ((SELECT name::text FROM blocked_domains WHERE id = l.item_id))) k (key)
WHERE k.key IS NOT NULL;

CREATE OR REPLACE VIEW pub_log_6 AS
SELECT l.id AS position, 'domain'::text AS object_kind, d.name AS object_key
FROM log_nameservers l
JOIN domains d ON d.id = coalesce((l.object ->> 'domain_id')::integer,
                                  (SELECT domain_id FROM nameservers WHERE id = l.item_id));

CREATE OR REPLACE VIEW pub_log_7 AS
SELECT l.id AS position, 'domain'::text AS object_kind, d.name AS object_key
FROM log_dnskeys l
JOIN domains d ON d.id = coalesce((l.object ->> 'domain_id')::integer,
                                  (SELECT domain_id FROM dnskeys WHERE id = l.item_id));

CREATE OR REPLACE VIEW pub_log_8 AS
SELECT l.id AS position, 'domain'::text AS object_kind, d.name AS object_key
FROM log_domain_contacts l
JOIN domains d ON d.id = coalesce((l.object ->> 'domain_id')::integer,
                                  (SELECT domain_id FROM domain_contacts WHERE id = l.item_id));

-- A reservation ends with no write.
CREATE OR REPLACE VIEW pub_log_9 AS
SELECT expire_at AS position, 'reserved'::text AS object_kind, name AS object_key
FROM reserved_domains WHERE expire_at <= now() AT TIME ZONE 'UTC';

-- A view reads with its owner's rights, so the role sees no password and no auth code.
GRANT SELECT ON pub_domain, pub_domain_ns, pub_domain_glue, pub_domain_status, pub_domain_contact,
    pub_domain_dnssec, pub_contact, pub_registrar, pub_reserved, pub_log_1,
    pub_log_2, pub_log_3, pub_log_4, pub_log_5, pub_log_6, pub_log_7, pub_log_8, pub_log_9 TO
    zoneherald;

COMMIT;

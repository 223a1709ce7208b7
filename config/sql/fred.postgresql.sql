-- Installs zoneherald's database contract, version 1, over FRED.
--
-- Create the role zoneherald, then run this as the owner of the registry's tables:
--     zoneherald source mapping fred | psql -v ON_ERROR_STOP=1 -d DATABASE
-- Use it with the profile "fred". It adds views and indexes, all named pub_*, and no trigger, function
-- or table. `zoneherald source mapping fred --remove` takes them away again.
--
-- It can be run again at any time. That replaces the views, so if you have changed one, make the
-- same change here first.
--
-- FRED's times have no time zone, and are read as UTC, which is how FRED sets its database up.

-- The logs need these indexes. They are built while the registry goes on writing, which cannot be
-- done in a transaction. A build that was interrupted leaves an invalid index, so that goes first.
SET client_min_messages = warning;
SELECT format('DROP INDEX CONCURRENTLY %s', indexrelid::regclass)
FROM pg_index JOIN pg_class ON oid = indexrelid
WHERE NOT indisvalid AND pg_table_is_visible(oid) AND relname IN ('pub_domain_keyset',
    'pub_object_erdate') \gexec
CREATE INDEX CONCURRENTLY IF NOT EXISTS pub_domain_keyset ON domain (keyset) WHERE keyset IS NOT
    NULL;
CREATE INDEX CONCURRENTLY IF NOT EXISTS pub_object_erdate ON object_registry (erdate) WHERE erdate
    IS NOT NULL;

BEGIN;
SET LOCAL client_min_messages = warning;
-- Give way to the registry's transactions. If this script ends with a lock timeout, run it again.
SET LOCAL lock_timeout = '500ms';

-- A deleted object keeps its row in object_registry, so one name can have many rows there.
CREATE OR REPLACE VIEW pub_live_domain AS
SELECT r.name, r.roid, r.crdate, d.id, d.registrant, d.nsset, d.keyset, d.exdate
FROM object_registry r JOIN domain d ON d.id = r.id
WHERE r.type = 3 AND r.erdate IS NULL;

CREATE OR REPLACE VIEW pub_domain AS
SELECT d.name, d.roid, g.handle AS registrar_id, holder.name AS registrant_id,
       d.crdate AS created_at, o.update AS updated_at, o.trdate AS transferred_at,
       d.exdate AS expires_at
FROM pub_live_domain d
JOIN object o ON o.id = d.id
LEFT JOIN registrar g ON g.id = o.clid
LEFT JOIN object_registry holder ON holder.id = d.registrant;

CREATE OR REPLACE VIEW pub_domain_ns AS
SELECT d.name AS domain, h.fqdn AS host FROM pub_live_domain d JOIN host h ON h.nssetid = d.nsset;

-- Anyone's name-server set can give any host any address. Only the domain's own set counts, and
-- only for the hosts at or beneath that domain.
CREATE OR REPLACE VIEW pub_domain_glue AS
SELECT d.name AS domain, h.fqdn AS host, host(a.ipaddr) AS address
FROM pub_live_domain d
JOIN host h ON h.nssetid = d.nsset
JOIN host_ipaddr_map a ON a.hostid = h.id
WHERE right('.' || lower(h.fqdn), length(d.name) + 1) = '.' || d.name;

-- These are the states that FRED shows the public. One of them, outzone, alone decides the zone.
CREATE OR REPLACE VIEW pub_domain_status AS
SELECT d.name AS domain, e.name AS status
FROM pub_live_domain d
JOIN object_state s ON s.object_id = d.id AND s.valid_to IS NULL
JOIN enum_object_states e ON e.id = s.state_id
WHERE e.external OR e.name = 'outzone';

CREATE OR REPLACE VIEW pub_domain_contact AS
SELECT d.name AS domain, 'admin'::text AS role, c.name AS contact_id
FROM pub_live_domain d
JOIN domain_contact_map m ON m.domainid = d.id AND m.role = 1
JOIN object_registry c ON c.id = m.contactid
UNION ALL
SELECT d.name, 'tech', c.name
FROM pub_live_domain d
JOIN nsset_contact_map m ON m.nssetid = d.nsset
JOIN object_registry c ON c.id = m.contactid;

CREATE OR REPLACE VIEW pub_domain_dnssec AS
SELECT d.name AS domain, k.alg AS algorithm, k.flags, k.protocol, k.key AS public_key,
       NULL::integer AS key_tag, NULL::integer AS digest_type, NULL::text AS digest
FROM pub_live_domain d JOIN dnskey k ON k.keysetid = d.keyset
UNION ALL
SELECT d.name, s.alg, NULL, NULL, NULL, s.keytag, s.digesttype, s.digest
FROM pub_live_domain d JOIN dsrecord s ON s.keysetid = d.keyset;

CREATE OR REPLACE VIEW pub_domain_field AS
SELECT d.name AS domain, 'nsset'::text AS name, s.name::text AS value
FROM pub_live_domain d JOIN object_registry s ON s.id = d.nsset
UNION ALL
SELECT d.name, 'keyset', s.name
FROM pub_live_domain d JOIN object_registry s ON s.id = d.keyset
UNION ALL
SELECT d.name, 'validated_until', to_char(v.exdate, 'YYYY-MM-DD')
FROM pub_live_domain d JOIN enumval v ON v.domainid = d.id;

-- The flags of the telephone, the fax and the e-mail address are off by default, so they count as
-- consent. Of the identification numbers, only a company's (type 4, ICO) is ever given out.
CREATE OR REPLACE VIEW pub_contact AS
SELECT r.name AS id, r.roid, g.handle AS registrar_id,
       CASE WHEN btrim(c.organization) <> '' THEN 'organization' ELSE 'person' END AS kind,
       CASE WHEN c.ssntype = 4 AND c.discloseident THEN c.ssn END AS enterprise_id,
       c.name, c.organization, c.street1, c.street2, c.street3, c.city,
       c.stateorprovince AS province, c.postalcode AS postal_code, c.country,
       c.telephone AS phone, c.fax, c.email,
       concat_ws(',',
           CASE WHEN NOT c.disclosename THEN 'name' END,
           CASE WHEN NOT c.discloseorganization THEN 'organization' END,
           CASE WHEN NOT c.discloseaddress THEN 'address' END) AS withheld,
       concat_ws(',',
           CASE WHEN c.disclosetelephone THEN 'phone' END,
           CASE WHEN c.disclosefax THEN 'fax' END,
           CASE WHEN c.discloseemail THEN 'email' END) AS consented,
       r.crdate AS created_at, o.update AS updated_at
FROM object_registry r
JOIN contact c ON c.id = r.id
JOIN object o ON o.id = r.id
LEFT JOIN registrar g ON g.id = o.clid
WHERE r.type = 1 AND r.erdate IS NULL;

CREATE OR REPLACE VIEW pub_contact_field WITH (security_barrier) AS
SELECT r.name AS contact_id, 'vat'::text AS name, c.vat AS value
FROM object_registry r JOIN contact c ON c.id = r.id
WHERE r.type = 1 AND r.erdate IS NULL AND c.disclosevat;

CREATE OR REPLACE VIEW pub_registrar AS
SELECT handle AS id, name, url, street1, street2, street3, city, stateorprovince AS province,
       postalcode AS postal_code, country, telephone AS phone, fax, email
FROM registrar;

CREATE OR REPLACE VIEW pub_set AS
SELECT r.name AS handle, CASE r.type WHEN 2 THEN 'nsset' ELSE 'keyset' END AS kind,
       g.handle AS registrar_id, r.crdate AS created_at, o.update AS updated_at
FROM object_registry r JOIN object o ON o.id = r.id LEFT JOIN registrar g ON g.id = o.clid
WHERE r.type IN (2, 4) AND r.erdate IS NULL;

CREATE OR REPLACE VIEW pub_set_contact AS
SELECT r.name AS handle, 'nsset'::text AS kind, c.name AS contact_id
FROM object_registry r
JOIN nsset_contact_map m ON m.nssetid = r.id
JOIN object_registry c ON c.id = m.contactid
WHERE r.erdate IS NULL
UNION ALL
SELECT r.name, 'keyset', c.name
FROM object_registry r
JOIN keyset_contact_map m ON m.keysetid = r.id
JOIN object_registry c ON c.id = m.contactid
WHERE r.erdate IS NULL;

CREATE OR REPLACE VIEW pub_set_host AS
SELECT r.name AS handle, h.fqdn AS host, host(a.ipaddr) AS address
FROM object_registry r JOIN host h ON h.nssetid = r.id LEFT JOIN host_ipaddr_map a ON a.hostid = h.id
WHERE r.erdate IS NULL;

CREATE OR REPLACE VIEW pub_set_key AS
SELECT r.name AS handle, k.flags, k.protocol, k.alg AS algorithm, k.key AS public_key
FROM object_registry r JOIN dnskey k ON k.keysetid = r.id
WHERE r.erdate IS NULL;

-- Every creation, update and transfer adds a row of history. One for a name-server set or a key set
-- changes all the domains that share the set.
-- OFFSET 0 makes PostgreSQL find those by their index. It would otherwise take every new row for a
-- large set's, and read the whole table of domains at each poll.
CREATE OR REPLACE VIEW pub_log_1 AS
SELECT h.historyid AS position, k.object_kind, k.object_key
FROM object_history h,
LATERAL (
  SELECT CASE r.type WHEN 1 THEN 'contact' WHEN 3 THEN 'domain' ELSE 'set' END, r.name
  FROM object_registry r WHERE r.id = h.id
  UNION ALL
  SELECT 'domain', r.name FROM domain d JOIN object_registry r ON r.id = d.id WHERE d.nsset = h.id
  UNION ALL
  SELECT 'domain', r.name FROM domain d JOIN object_registry r ON r.id = d.id WHERE d.keyset = h.id
  OFFSET 0
) k (object_kind, object_key);

-- A state ends, and an object is deleted, with no row of history.
CREATE OR REPLACE VIEW pub_log_2 AS
SELECT s.valid_to AS position, 'domain'::text AS object_kind, r.name AS object_key
FROM object_state s JOIN object_registry r ON r.id = s.object_id WHERE r.type = 3
UNION ALL
SELECT erdate, CASE type WHEN 1 THEN 'contact' WHEN 3 THEN 'domain' ELSE 'set' END, name
FROM object_registry;

-- FRED keeps no history of its few registrars. The id of the transaction that last wrote a row
-- serves instead. Once those ids have wrapped around, the periodic comparison finds such changes.
CREATE OR REPLACE VIEW pub_log_3 AS
SELECT xmin::text::bigint AS position, 'registrar'::text AS object_kind, handle AS object_key
FROM registrar;

-- A state also begins with no row of history. Its number, unlike its time, is taken as it is written.
CREATE OR REPLACE VIEW pub_log_4 AS
SELECT s.id AS position, 'domain'::text AS object_kind, r.name AS object_key
FROM object_state s JOIN object_registry r ON r.id = s.object_id WHERE r.type = 3;

-- A view reads with its owner's rights, so the role sees no password and no auth code.
GRANT SELECT ON pub_domain, pub_domain_ns, pub_domain_glue, pub_domain_status, pub_domain_contact,
    pub_domain_dnssec, pub_domain_field, pub_contact, pub_contact_field, pub_registrar, pub_log_1,
    pub_log_2, pub_log_3, pub_log_4,
    pub_set, pub_set_contact, pub_set_host, pub_set_key TO zoneherald;
-- The planner evaluates object_registry's constraints, which read these four words as the caller.
GRANT SELECT ON enum_object_type TO zoneherald;

COMMIT;

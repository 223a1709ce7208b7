-- Installs zoneherald's database contract, version 1, over Namingo on PostgreSQL.
--
-- Create the role zoneherald, then run this as the owner of Namingo's tables:
--     psql -v ON_ERROR_STOP=1 -d registry -f namingo.postgresql.sql
-- The profile "namingo" then gives the delegations that Namingo's own zone writer gives.
-- The script adds views, two tables, a function and triggers, all named pub_*, and changes none of
-- Namingo's own. namingo.postgresql.remove.sql takes them away again.
--
-- It is one transaction, and can be run again at any time, also over an earlier version. That
-- replaces the views, so if you have changed one, make the same change here first.

BEGIN;
SET LOCAL client_min_messages = warning;
-- Give way to the registry's transactions. If this script ends with a lock timeout, run it again.
SET LOCAL lock_timeout = '500ms';

-- This is the suffix of every ROID.
CREATE OR REPLACE VIEW pub_repository AS SELECT max(value) AS id FROM settings WHERE name = 'handle';

CREATE OR REPLACE VIEW pub_domain AS
SELECT d.name, concat('D', d.id, '-', (SELECT id FROM pub_repository)) AS roid,
       r.clid AS registrar_id, c.identifier AS registrant_id,
       d.crdate AS created_at, d.lastupdate AS updated_at, d.trdate AS transferred_at,
       d.exdate AS expires_at,
       -- Namingo stores the end of the 30 days of redemption, and leaves it there after a restore.
       CASE WHEN d.rgpstatus IN ('redemptionPeriod', 'pendingRestore', 'pendingDelete')
            THEN d.deltime - interval '30 days' END::timestamp(3) AS delete_requested_at,
       d.idnlang AS idn_table
FROM domain d
LEFT JOIN registrar r ON r.id = d.clid
LEFT JOIN contact c ON c.id = d.registrant;

CREATE OR REPLACE VIEW pub_domain_ns AS
SELECT d.name AS domain, h.name AS host
FROM domain d JOIN domain_host_map m ON m.domain_id = d.id JOIN host h ON h.id = m.host_id;

CREATE OR REPLACE VIEW pub_domain_status AS
SELECT d.name AS domain, s.status FROM domain d JOIN domain_status s ON s.domain_id = d.id
UNION ALL
SELECT name, rgpstatus FROM domain WHERE rgpstatus IS NOT NULL;

CREATE OR REPLACE VIEW pub_domain_contact AS
SELECT d.name AS domain, m.type AS role, c.identifier AS contact_id
FROM domain d JOIN domain_contact_map m ON m.domain_id = d.id JOIN contact c ON c.id = m.contact_id;

CREATE OR REPLACE VIEW pub_domain_dnssec AS
SELECT d.name AS domain, CASE WHEN s.digest = '' THEN s.keydata_alg ELSE s.alg END AS algorithm,
       s.keytag AS key_tag, s.digesttype AS digest_type, s.digest,
       s.flags, s.protocol, s.pubkey AS public_key
FROM domain d JOIN secdns s ON s.domain_id = d.id;

CREATE OR REPLACE VIEW pub_host AS
SELECT h.name, concat('H', h.id, '-', (SELECT id FROM pub_repository)) AS roid,
       r.clid AS registrar_id,
       h.crdate AS created_at, h.lastupdate AS updated_at
FROM host h LEFT JOIN registrar r ON r.id = h.clid;

CREATE OR REPLACE VIEW pub_host_address AS
SELECT h.name AS host, a.addr AS address FROM host h JOIN host_addr a ON a.host_id = h.id;

-- A disclose flag of '1' is Namingo's default, so it does not count as consent.
-- A person's national identification number (nin) is never shown.
CREATE OR REPLACE VIEW pub_contact AS
SELECT c.identifier AS id, concat('C', c.id, '-', (SELECT id FROM pub_repository)) AS roid,
       r.clid AS registrar_id,
       CASE c.nin_type WHEN 'business' THEN 'organization' ELSE 'person' END AS kind,
       CASE c.nin_type WHEN 'business' THEN c.nin END AS enterprise_id,
       i.name, i.org AS organization, i.street1, i.street2, i.street3, i.city, i.sp AS province,
       coalesce(i.pc, laddr.pc) AS postal_code, coalesce(i.cc, laddr.cc) AS country,
       lname.name AS local_name, lorg.org AS local_organization,
       laddr.street1 AS local_street1, laddr.street2 AS local_street2, laddr.street3 AS local_street3,
       laddr.city AS local_city, laddr.sp AS local_province,
       c.voice AS phone, c.voice_x AS phone_ext, c.fax, c.fax_x AS fax_ext, c.email,
       concat_ws(',',
           CASE WHEN i.disclose_name_int = '0' OR i.contact_id IS NULL AND l.disclose_name_loc = '0'
                THEN 'name' END,
           CASE WHEN i.disclose_org_int = '0' OR i.contact_id IS NULL AND l.disclose_org_loc = '0'
                THEN 'organization' END,
           CASE WHEN i.disclose_addr_int = '0' OR i.contact_id IS NULL AND l.disclose_addr_loc = '0'
                THEN 'address' END,
           CASE WHEN c.disclose_voice = '0' THEN 'phone' END,
           CASE WHEN c.disclose_fax = '0' THEN 'fax' END,
           CASE WHEN c.disclose_email = '0' THEN 'email' END) AS withheld,
       c.crdate AS created_at, c.lastupdate AS updated_at
FROM contact c
LEFT JOIN registrar r ON r.id = c.clid
LEFT JOIN contact_postalinfo i ON i.contact_id = c.id AND i.type = 'int'
LEFT JOIN contact_postalinfo l ON l.contact_id = c.id AND l.type = 'loc'
-- Namingo's EPP create hides the local form by default. That must not hide the ASCII form too, so
-- where a contact has both, the hidden parts of the local one are left out here.
LEFT JOIN contact_postalinfo lname ON lname.contact_id = c.id AND lname.type = 'loc'
    AND (i.contact_id IS NULL OR lname.disclose_name_loc = '1')
LEFT JOIN contact_postalinfo lorg ON lorg.contact_id = c.id AND lorg.type = 'loc'
    AND (i.contact_id IS NULL OR lorg.disclose_org_loc = '1')
LEFT JOIN contact_postalinfo laddr ON laddr.contact_id = c.id AND laddr.type = 'loc'
    AND (i.contact_id IS NULL OR laddr.disclose_addr_loc = '1');

-- The security barrier stops a reader's own functions from seeing the contacts that these two views
-- leave out.
CREATE OR REPLACE VIEW pub_registrar WITH (security_barrier) AS
SELECT r.clid AS id, r.name, r.iana_id, r.url, r.whois_server, r.rdap_server AS rdap_url,
       o.street1, o.street2, o.street3, o.city, o.sp AS province, o.pc AS postal_code,
       o.cc AS country, o.voice AS phone, o.fax, r.email, r.abuse_email, r.abuse_phone
FROM registrar r LEFT JOIN registrar_contact o ON o.registrar_id = r.id AND o.type = 'owner';

CREATE OR REPLACE VIEW pub_registrar_contact WITH (security_barrier) AS
SELECT r.clid AS registrar_id, c.type AS role, concat_ws(' ', c.first_name, c.last_name) AS name,
       c.voice AS phone, c.fax, c.email
FROM registrar r JOIN registrar_contact c ON c.registrar_id = r.id
WHERE c.type IN ('admin', 'tech');

CREATE OR REPLACE VIEW pub_registrar_network AS
SELECT r.clid AS registrar_id, w.addr AS network
FROM registrar r JOIN registrar_whitelist w ON w.registrar_id = r.id;

CREATE OR REPLACE VIEW pub_reserved AS SELECT name, type AS kind FROM reserved_domain_names;

-- With no validated_at and no published_from, an application is never public, as in Namingo.
CREATE OR REPLACE VIEW pub_application AS
SELECT a.id, a.name, r.clid AS registrar_id, c.identifier AS registrant_id,
       a.phase_type AS phase, a.crdate AS created_at,
       (SELECT s.status FROM application_status s WHERE s.domain_id = a.id AND s.status <> 'custom'
        ORDER BY s.id DESC LIMIT 1) AS status
FROM application a
LEFT JOIN registrar r ON r.id = a.clid
LEFT JOIN contact c ON c.id = a.registrant;

-- Only the triggers use this view. It gives the keys of the objects that one of Namingo's row
-- numbers stands for.
CREATE OR REPLACE VIEW pub_key (lookup, id, object_key) AS
SELECT 'domain', id, name::text FROM domain
UNION ALL SELECT 'host', id, name::text FROM host
UNION ALL SELECT 'contact', id, identifier::text FROM contact
UNION ALL SELECT 'registrar', id, clid::text FROM registrar
UNION ALL SELECT 'domains_of_host', m.host_id, d.name::text
          FROM domain d JOIN domain_host_map m ON m.domain_id = d.id;

CREATE TABLE IF NOT EXISTS pub_change (
    seq bigint GENERATED BY DEFAULT AS IDENTITY PRIMARY KEY,
    object_kind text NOT NULL,
    object_key text NOT NULL
);
CREATE TABLE IF NOT EXISTS pub_meta (name text PRIMARY KEY, value text NOT NULL);
INSERT INTO pub_meta VALUES ('contract_version', '1'), ('pruned_through', '0') ON CONFLICT DO NOTHING;

-- The trigger function takes the kind of object, a column of the changed row and, if that column is
-- not itself the key, a lookup in pub_key. A rename logs both keys. With no arguments it logs 'all'.
--
-- It runs with its owner's rights, so that a writer needs no grant on pub_change. Therefore it runs
-- no text that it is given, and finds nothing through a schema that others can write to: format()
-- spells out the present schema wherever %1$I stands.
DO $install$ BEGIN EXECUTE format($function$
CREATE OR REPLACE FUNCTION %1$I.pub_log_change() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    cell text;
BEGIN
    IF to_regclass(%2$L) IS NULL THEN
        -- A log that was dropped must not stop the registry's writes.
        RETURN NULL;
    ELSIF TG_NARGS = 0 OR TG_NARGS = 3 AND (TG_ARGV[2] !~ '^[a-z_]+$' OR to_regclass(%3$L) IS NULL) THEN
        INSERT INTO %1$I.pub_change (object_kind, object_key) VALUES ('all', '');
    ELSE
        FOR cell IN SELECT to_jsonb(OLD) ->> TG_ARGV[1] UNION SELECT to_jsonb(NEW) ->> TG_ARGV[1] LOOP
            CONTINUE WHEN cell IS NULL;
            IF TG_NARGS = 2 THEN
                INSERT INTO %1$I.pub_change (object_kind, object_key) VALUES (TG_ARGV[0], cell);
            ELSE
                INSERT INTO %1$I.pub_change (object_kind, object_key)
                SELECT TG_ARGV[0], k.object_key FROM %1$I.pub_key k
                WHERE k.lookup = TG_ARGV[2] AND k.id = cell::bigint AND k.object_key IS NOT NULL;
            END IF;
        END LOOP;
    END IF;
    -- A transaction that has notified cannot be prepared for a two-phase commit.
    IF current_setting('max_prepared_transactions') = '0' THEN
        NOTIFY pub_change;
    END IF;
    RETURN NULL;
END
$$
$function$, current_schema, format('%I.pub_change', current_schema), format('%I.pub_key', current_schema));
END $install$;

-- Whoever may execute the function can attach it to a table of their own. A trigger needs no grant.
REVOKE ALL ON FUNCTION pub_log_change() FROM PUBLIC;
DO $$
DECLARE
    holder regrole;
BEGIN
    FOR holder IN SELECT grantee FROM pg_proc, aclexplode(proacl)
                  WHERE oid = 'pub_log_change()'::regprocedure AND grantee <> proowner LOOP
        EXECUTE format('REVOKE ALL ON FUNCTION pub_log_change() FROM %s CASCADE', holder);
    END LOOP;
END
$$;

DO $$
DECLARE
    source record;
BEGIN
    FOR source IN SELECT * FROM (VALUES
        ('domain', ARRAY['domain', 'name']),
        ('domain_status', ARRAY['domain', 'domain_id', 'domain']),
        ('domain_contact_map', ARRAY['domain', 'domain_id', 'domain']),
        ('domain_host_map', ARRAY['domain', 'domain_id', 'domain']),
        ('secdns', ARRAY['domain', 'domain_id', 'domain']),
        ('host', ARRAY['host', 'name']),
        ('host_addr', ARRAY['host', 'host_id', 'host']),
        ('contact', ARRAY['contact', 'identifier']),
        ('contact_postalinfo', ARRAY['contact', 'contact_id', 'contact']),
        ('registrar', ARRAY['registrar', 'clid']),
        ('registrar_contact', ARRAY['registrar', 'registrar_id', 'registrar']),
        ('registrar_whitelist', ARRAY['registrar', 'registrar_id', 'registrar']),
        ('reserved_domain_names', ARRAY['reserved', 'name']),
        ('application', ARRAY['application', 'id']),
        ('application_status', ARRAY['application', 'domain_id'])
    ) AS sources (name, arguments) LOOP
        EXECUTE format('DROP TRIGGER IF EXISTS pub_write ON %I', source.name);
        EXECUTE format('CREATE TRIGGER pub_write AFTER INSERT OR UPDATE OR DELETE ON %I
                        FOR EACH ROW EXECUTE FUNCTION pub_log_change(%s)', source.name,
                       (SELECT string_agg(quote_literal(word), ', ') FROM unnest(source.arguments) word));
        EXECUTE format('DROP TRIGGER IF EXISTS pub_truncate ON %I', source.name);
        EXECUTE format('CREATE TRIGGER pub_truncate AFTER TRUNCATE ON %I
                        EXECUTE FUNCTION pub_log_change()', source.name);
    END LOOP;
END
$$;

-- The views give names where Namingo stores row numbers, so a rename changes other objects too.
DROP TRIGGER IF EXISTS pub_rename ON host;
CREATE TRIGGER pub_rename AFTER UPDATE ON host FOR EACH ROW WHEN (OLD.name <> NEW.name)
EXECUTE FUNCTION pub_log_change('domain', 'id', 'domains_of_host');
-- Under a stricter isolation level, that lookup cannot see the domains that took the host meanwhile.
DROP TRIGGER IF EXISTS pub_rename_isolated ON host;
CREATE TRIGGER pub_rename_isolated AFTER UPDATE ON host FOR EACH ROW
WHEN (OLD.name <> NEW.name AND current_setting('transaction_isolation') <> 'read committed')
EXECUTE FUNCTION pub_log_change();
DROP TRIGGER IF EXISTS pub_rename ON contact;
CREATE TRIGGER pub_rename AFTER UPDATE ON contact FOR EACH ROW WHEN (OLD.identifier <> NEW.identifier)
EXECUTE FUNCTION pub_log_change();
DROP TRIGGER IF EXISTS pub_rename ON registrar;
CREATE TRIGGER pub_rename AFTER UPDATE ON registrar FOR EACH ROW WHEN (OLD.clid <> NEW.clid)
EXECUTE FUNCTION pub_log_change();
DROP TRIGGER IF EXISTS pub_rename ON settings;
CREATE TRIGGER pub_rename AFTER INSERT OR UPDATE ON settings FOR EACH ROW WHEN (NEW.name = 'handle')
EXECUTE FUNCTION pub_log_change();
DROP TRIGGER IF EXISTS pub_delete ON settings;
CREATE TRIGGER pub_delete AFTER UPDATE OR DELETE ON settings FOR EACH ROW WHEN (OLD.name = 'handle')
EXECUTE FUNCTION pub_log_change();

-- A view may read differently now, so a running zoneherald must read everything again.
INSERT INTO pub_change (object_kind, object_key) VALUES ('all', '');

-- A view reads with its owner's rights, so the role sees no password and no auth code.
GRANT SELECT ON pub_domain, pub_domain_ns, pub_domain_status, pub_domain_contact, pub_domain_dnssec,
    pub_host, pub_host_address, pub_contact, pub_registrar, pub_registrar_contact,
    pub_registrar_network, pub_reserved, pub_application, pub_change, pub_meta TO zoneherald;

COMMIT;

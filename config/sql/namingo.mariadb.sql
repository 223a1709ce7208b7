-- Installs zoneherald's database contract, version 1, over Namingo on MariaDB.
--
-- Create the user zoneherald, then run this as an administrator:
--     mariadb registry < namingo.mariadb.sql
-- The profile "namingo" then gives the delegations that Namingo's own zone writer gives.
-- The script adds views, two tables and triggers, all named pub_*, and changes none of Namingo's own.
-- namingo.mariadb.remove.sql takes them away again.
--
-- The triggers run as the account that runs this script, and Namingo's writes fail without that
-- account. Use one that exists on every server to which you may restore a dump, such as
-- root@localhost.
--
-- It can be run again at any time, also over an earlier version. That replaces the views, so if
-- you have changed one, make the same change here first.

SET NAMES utf8mb4;
-- A GRANT must not create a user without a password. The triggers keep this mode too.
SET SESSION sql_mode = 'NO_AUTO_CREATE_USER,NO_ENGINE_SUBSTITUTION';
-- Give way to the registry's transactions. If this script ends with a lock timeout, run it again.
SET SESSION lock_wait_timeout = 1, autocommit = 1;

-- This is the suffix of every ROID.
CREATE OR REPLACE VIEW pub_repository AS SELECT max(value) AS id FROM settings WHERE name = 'handle';

CREATE OR REPLACE VIEW pub_domain AS
SELECT d.name, concat('D', d.id, '-', (SELECT id FROM pub_repository)) AS roid,
       r.clid AS registrar_id, c.identifier AS registrant_id,
       d.crdate AS created_at, d.lastupdate AS updated_at, d.trdate AS transferred_at,
       d.exdate AS expires_at,
       -- Namingo stores the end of the 30 days of redemption, and leaves it there after a restore.
       CASE WHEN d.rgpstatus IN ('redemptionPeriod', 'pendingRestore', 'pendingDelete')
            THEN d.delTime - INTERVAL 30 DAY END AS delete_requested_at,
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
LEFT JOIN contact_postalInfo i ON i.contact_id = c.id AND i.type = 'int'
LEFT JOIN contact_postalInfo l ON l.contact_id = c.id AND l.type = 'loc'
-- Namingo's EPP create hides the local form by default. That must not hide the ASCII form too, so
-- where a contact has both, the hidden parts of the local one are left out here.
LEFT JOIN contact_postalInfo lname ON lname.contact_id = c.id AND lname.type = 'loc'
    AND (i.contact_id IS NULL OR lname.disclose_name_loc = '1')
LEFT JOIN contact_postalInfo lorg ON lorg.contact_id = c.id AND lorg.type = 'loc'
    AND (i.contact_id IS NULL OR lorg.disclose_org_loc = '1')
LEFT JOIN contact_postalInfo laddr ON laddr.contact_id = c.id AND laddr.type = 'loc'
    AND (i.contact_id IS NULL OR laddr.disclose_addr_loc = '1');

CREATE OR REPLACE VIEW pub_registrar AS
SELECT r.clid AS id, r.name, r.iana_id, r.url, r.whois_server, r.rdap_server AS rdap_url,
       o.street1, o.street2, o.street3, o.city, o.sp AS province, o.pc AS postal_code,
       o.cc AS country, o.voice AS phone, o.fax, r.email, r.abuse_email, r.abuse_phone
FROM registrar r LEFT JOIN registrar_contact o ON o.registrar_id = r.id AND o.type = 'owner';

CREATE OR REPLACE VIEW pub_registrar_contact AS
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

-- Namingo has no data for these two views. They are created empty, because MariaDB does not let a
-- role tell a missing view from a missing grant.
CREATE OR REPLACE VIEW pub_domain_variant AS SELECT name AS domain, name AS variant FROM domain WHERE FALSE;
CREATE OR REPLACE VIEW pub_announcement AS
SELECT id, name AS title, crdate AS published_at FROM domain WHERE FALSE;

CREATE TABLE IF NOT EXISTS pub_change (
    seq BIGINT AUTO_INCREMENT PRIMARY KEY,
    object_kind VARCHAR(16) NOT NULL,
    object_key VARCHAR(255) NOT NULL
) ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;
CREATE TABLE IF NOT EXISTS pub_meta (name VARCHAR(255) PRIMARY KEY, value VARCHAR(255) NOT NULL)
ENGINE = InnoDB;
INSERT IGNORE INTO pub_meta VALUES ('contract_version', '1'), ('pruned_through', '0');

-- Each trigger logs the key of the object that a write changes; an update logs the old and the new.
-- No trigger calls a procedure, because mariadb-dump leaves procedures out unless it is asked.
-- The handler lets the registry's write go on if a column (1054) or a table (1146) has gone, or if
-- MariaDB refuses the log to a session that has run LOCK TABLES (1442).
DELIMITER //

CREATE OR REPLACE TRIGGER pub_domain_insert AFTER INSERT ON domain FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('domain', coalesce(NEW.name, ''));
END//
CREATE OR REPLACE TRIGGER pub_domain_update AFTER UPDATE ON domain FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('domain', coalesce(OLD.name, '')),
           ('domain', coalesce(NEW.name, ''));
END//
CREATE OR REPLACE TRIGGER pub_domain_delete AFTER DELETE ON domain FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('domain', coalesce(OLD.name, ''));
END//

CREATE OR REPLACE TRIGGER pub_domain_status_insert AFTER INSERT ON domain_status FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('domain', coalesce((SELECT name FROM domain WHERE id = NEW.domain_id), ''));
END//
CREATE OR REPLACE TRIGGER pub_domain_status_update AFTER UPDATE ON domain_status FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('domain', coalesce((SELECT name FROM domain WHERE id = OLD.domain_id), '')),
           ('domain', coalesce((SELECT name FROM domain WHERE id = NEW.domain_id), ''));
END//
CREATE OR REPLACE TRIGGER pub_domain_status_delete AFTER DELETE ON domain_status FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('domain', coalesce((SELECT name FROM domain WHERE id = OLD.domain_id), ''));
END//

CREATE OR REPLACE TRIGGER pub_domain_contact_map_insert AFTER INSERT ON domain_contact_map FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('domain', coalesce((SELECT name FROM domain WHERE id = NEW.domain_id), ''));
END//
CREATE OR REPLACE TRIGGER pub_domain_contact_map_update AFTER UPDATE ON domain_contact_map FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('domain', coalesce((SELECT name FROM domain WHERE id = OLD.domain_id), '')),
           ('domain', coalesce((SELECT name FROM domain WHERE id = NEW.domain_id), ''));
END//
CREATE OR REPLACE TRIGGER pub_domain_contact_map_delete AFTER DELETE ON domain_contact_map FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('domain', coalesce((SELECT name FROM domain WHERE id = OLD.domain_id), ''));
END//

CREATE OR REPLACE TRIGGER pub_domain_host_map_insert AFTER INSERT ON domain_host_map FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('domain', coalesce((SELECT name FROM domain WHERE id = NEW.domain_id), ''));
END//
CREATE OR REPLACE TRIGGER pub_domain_host_map_update AFTER UPDATE ON domain_host_map FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('domain', coalesce((SELECT name FROM domain WHERE id = OLD.domain_id), '')),
           ('domain', coalesce((SELECT name FROM domain WHERE id = NEW.domain_id), ''));
END//
CREATE OR REPLACE TRIGGER pub_domain_host_map_delete AFTER DELETE ON domain_host_map FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('domain', coalesce((SELECT name FROM domain WHERE id = OLD.domain_id), ''));
END//

CREATE OR REPLACE TRIGGER pub_secdns_insert AFTER INSERT ON secdns FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('domain', coalesce((SELECT name FROM domain WHERE id = NEW.domain_id), ''));
END//
CREATE OR REPLACE TRIGGER pub_secdns_update AFTER UPDATE ON secdns FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('domain', coalesce((SELECT name FROM domain WHERE id = OLD.domain_id), '')),
           ('domain', coalesce((SELECT name FROM domain WHERE id = NEW.domain_id), ''));
END//
CREATE OR REPLACE TRIGGER pub_secdns_delete AFTER DELETE ON secdns FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('domain', coalesce((SELECT name FROM domain WHERE id = OLD.domain_id), ''));
END//

CREATE OR REPLACE TRIGGER pub_host_insert AFTER INSERT ON host FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('host', coalesce(NEW.name, ''));
END//
CREATE OR REPLACE TRIGGER pub_host_update AFTER UPDATE ON host FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('host', coalesce(OLD.name, '')),
           ('host', coalesce(NEW.name, ''));
END//
CREATE OR REPLACE TRIGGER pub_host_delete AFTER DELETE ON host FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('host', coalesce(OLD.name, ''));
END//

CREATE OR REPLACE TRIGGER pub_host_addr_insert AFTER INSERT ON host_addr FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('host', coalesce((SELECT name FROM host WHERE id = NEW.host_id), ''));
END//
CREATE OR REPLACE TRIGGER pub_host_addr_update AFTER UPDATE ON host_addr FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('host', coalesce((SELECT name FROM host WHERE id = OLD.host_id), '')),
           ('host', coalesce((SELECT name FROM host WHERE id = NEW.host_id), ''));
END//
CREATE OR REPLACE TRIGGER pub_host_addr_delete AFTER DELETE ON host_addr FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('host', coalesce((SELECT name FROM host WHERE id = OLD.host_id), ''));
END//

CREATE OR REPLACE TRIGGER pub_contact_insert AFTER INSERT ON contact FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('contact', coalesce(NEW.identifier, ''));
END//
CREATE OR REPLACE TRIGGER pub_contact_update AFTER UPDATE ON contact FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('contact', coalesce(OLD.identifier, '')),
           ('contact', coalesce(NEW.identifier, ''));
END//
CREATE OR REPLACE TRIGGER pub_contact_delete AFTER DELETE ON contact FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('contact', coalesce(OLD.identifier, ''));
END//

CREATE OR REPLACE TRIGGER pub_contact_postalinfo_insert AFTER INSERT ON contact_postalInfo FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('contact', coalesce((SELECT identifier FROM contact WHERE id = NEW.contact_id), ''));
END//
CREATE OR REPLACE TRIGGER pub_contact_postalinfo_update AFTER UPDATE ON contact_postalInfo FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('contact', coalesce((SELECT identifier FROM contact WHERE id = OLD.contact_id), '')),
           ('contact', coalesce((SELECT identifier FROM contact WHERE id = NEW.contact_id), ''));
END//
CREATE OR REPLACE TRIGGER pub_contact_postalinfo_delete AFTER DELETE ON contact_postalInfo FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('contact', coalesce((SELECT identifier FROM contact WHERE id = OLD.contact_id), ''));
END//

CREATE OR REPLACE TRIGGER pub_registrar_insert AFTER INSERT ON registrar FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('registrar', coalesce(NEW.clid, ''));
END//
CREATE OR REPLACE TRIGGER pub_registrar_update AFTER UPDATE ON registrar FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('registrar', coalesce(OLD.clid, '')),
           ('registrar', coalesce(NEW.clid, ''));
END//
CREATE OR REPLACE TRIGGER pub_registrar_delete AFTER DELETE ON registrar FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('registrar', coalesce(OLD.clid, ''));
END//

CREATE OR REPLACE TRIGGER pub_registrar_contact_insert AFTER INSERT ON registrar_contact FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('registrar', coalesce((SELECT clid FROM registrar WHERE id = NEW.registrar_id), ''));
END//
CREATE OR REPLACE TRIGGER pub_registrar_contact_update AFTER UPDATE ON registrar_contact FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('registrar', coalesce((SELECT clid FROM registrar WHERE id = OLD.registrar_id), '')),
           ('registrar', coalesce((SELECT clid FROM registrar WHERE id = NEW.registrar_id), ''));
END//
CREATE OR REPLACE TRIGGER pub_registrar_contact_delete AFTER DELETE ON registrar_contact FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('registrar', coalesce((SELECT clid FROM registrar WHERE id = OLD.registrar_id), ''));
END//

CREATE OR REPLACE TRIGGER pub_registrar_whitelist_insert AFTER INSERT ON registrar_whitelist FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('registrar', coalesce((SELECT clid FROM registrar WHERE id = NEW.registrar_id), ''));
END//
CREATE OR REPLACE TRIGGER pub_registrar_whitelist_update AFTER UPDATE ON registrar_whitelist FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('registrar', coalesce((SELECT clid FROM registrar WHERE id = OLD.registrar_id), '')),
           ('registrar', coalesce((SELECT clid FROM registrar WHERE id = NEW.registrar_id), ''));
END//
CREATE OR REPLACE TRIGGER pub_registrar_whitelist_delete AFTER DELETE ON registrar_whitelist FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('registrar', coalesce((SELECT clid FROM registrar WHERE id = OLD.registrar_id), ''));
END//

CREATE OR REPLACE TRIGGER pub_reserved_domain_names_insert AFTER INSERT ON reserved_domain_names FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('reserved', coalesce(NEW.name, ''));
END//
CREATE OR REPLACE TRIGGER pub_reserved_domain_names_update AFTER UPDATE ON reserved_domain_names FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('reserved', coalesce(OLD.name, '')),
           ('reserved', coalesce(NEW.name, ''));
END//
CREATE OR REPLACE TRIGGER pub_reserved_domain_names_delete AFTER DELETE ON reserved_domain_names FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('reserved', coalesce(OLD.name, ''));
END//

CREATE OR REPLACE TRIGGER pub_application_insert AFTER INSERT ON application FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('application', coalesce(NEW.id, ''));
END//
CREATE OR REPLACE TRIGGER pub_application_update AFTER UPDATE ON application FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('application', coalesce(OLD.id, '')),
           ('application', coalesce(NEW.id, ''));
END//
CREATE OR REPLACE TRIGGER pub_application_delete AFTER DELETE ON application FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('application', coalesce(OLD.id, ''));
END//

CREATE OR REPLACE TRIGGER pub_application_status_insert AFTER INSERT ON application_status FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('application', coalesce(NEW.domain_id, ''));
END//
CREATE OR REPLACE TRIGGER pub_application_status_update AFTER UPDATE ON application_status FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('application', coalesce(OLD.domain_id, '')),
           ('application', coalesce(NEW.domain_id, ''));
END//
CREATE OR REPLACE TRIGGER pub_application_status_delete AFTER DELETE ON application_status FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    INSERT INTO pub_change (object_kind, object_key)
    VALUES ('application', coalesce(OLD.domain_id, ''));
END//

-- The views give names where Namingo stores row numbers, so a rename changes other objects too.
-- This trigger inserts row by row, since INSERT ... SELECT would lock the log against other writers.
CREATE OR REPLACE TRIGGER pub_host_rename AFTER UPDATE ON host FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    IF CAST(OLD.name AS BINARY) <> CAST(NEW.name AS BINARY) THEN
        FOR delegated IN (SELECT d.name FROM domain d JOIN domain_host_map m ON m.domain_id = d.id
                          WHERE m.host_id = NEW.id) DO
            INSERT INTO pub_change (object_kind, object_key) VALUES ('domain', delegated.name);
        END FOR;
    END IF;
END//
CREATE OR REPLACE TRIGGER pub_contact_rename AFTER UPDATE ON contact FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    IF CAST(OLD.identifier AS BINARY) <> CAST(NEW.identifier AS BINARY) THEN
        INSERT INTO pub_change (object_kind, object_key) VALUES ('all', '');
    END IF;
END//
CREATE OR REPLACE TRIGGER pub_registrar_rename AFTER UPDATE ON registrar FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    IF CAST(OLD.clid AS BINARY) <> CAST(NEW.clid AS BINARY) THEN
        INSERT INTO pub_change (object_kind, object_key) VALUES ('all', '');
    END IF;
END//
CREATE OR REPLACE TRIGGER pub_repository_rename AFTER UPDATE ON settings FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    IF 'handle' IN (OLD.name, NEW.name) THEN
        INSERT INTO pub_change (object_kind, object_key) VALUES ('all', '');
    END IF;
END//
CREATE OR REPLACE TRIGGER pub_repository_insert AFTER INSERT ON settings FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    IF NEW.name = 'handle' THEN
        INSERT INTO pub_change (object_kind, object_key) VALUES ('all', '');
    END IF;
END//
CREATE OR REPLACE TRIGGER pub_repository_delete AFTER DELETE ON settings FOR EACH ROW BEGIN
    DECLARE EXIT HANDLER FOR 1054, 1146, 1442 BEGIN END;
    IF OLD.name = 'handle' THEN
        INSERT INTO pub_change (object_kind, object_key) VALUES ('all', '');
    END IF;
END//

DELIMITER ;

-- The triggers of earlier versions called this procedure.
DROP PROCEDURE IF EXISTS pub_log;

-- A view may read differently now, so a running zoneherald must read everything again.
INSERT INTO pub_change (object_kind, object_key) VALUES ('all', '');

-- A view reads with its definer's rights, so the user sees no password and no auth code.
GRANT SELECT ON pub_domain TO zoneherald;
GRANT SELECT ON pub_domain_ns TO zoneherald;
GRANT SELECT ON pub_domain_status TO zoneherald;
GRANT SELECT ON pub_domain_contact TO zoneherald;
GRANT SELECT ON pub_domain_dnssec TO zoneherald;
GRANT SELECT ON pub_domain_variant TO zoneherald;
GRANT SELECT ON pub_host TO zoneherald;
GRANT SELECT ON pub_host_address TO zoneherald;
GRANT SELECT ON pub_contact TO zoneherald;
GRANT SELECT ON pub_registrar TO zoneherald;
GRANT SELECT ON pub_registrar_contact TO zoneherald;
GRANT SELECT ON pub_registrar_network TO zoneherald;
GRANT SELECT ON pub_reserved TO zoneherald;
GRANT SELECT ON pub_application TO zoneherald;
GRANT SELECT ON pub_announcement TO zoneherald;
GRANT SELECT ON pub_change TO zoneherald;
GRANT SELECT ON pub_meta TO zoneherald;

-- A stand-in for FRED: the columns that the mapping reads, and a few invented rows.
CREATE TABLE enum_object_type (id int, name text);
CREATE TABLE enum_object_states (id int, name varchar, external bool);
CREATE TABLE object_registry (id int PRIMARY KEY, type smallint, name varchar, roid varchar,
    crdate timestamp, erdate timestamp);
CREATE TABLE object (id int, clid int, trdate timestamp, update timestamp, authinfopw varchar);
CREATE TABLE object_history (historyid serial PRIMARY KEY, id int);
CREATE TABLE object_state (object_id int, state_id int, valid_from timestamp, valid_to timestamp,
    id serial);
CREATE TABLE domain (id int, registrant int, nsset int, keyset int, exdate date);
CREATE TABLE enumval (domainid int, exdate date);
CREATE TABLE domain_contact_map (domainid int, contactid int, role int);
CREATE TABLE nsset_contact_map (nssetid int, contactid int);
CREATE TABLE keyset_contact_map (keysetid int, contactid int);
CREATE TABLE host (id int, nssetid int, fqdn varchar);
CREATE TABLE host_ipaddr_map (hostid int, ipaddr inet);
CREATE TABLE dnskey (keysetid int, flags int, protocol int, alg int, key text);
CREATE TABLE dsrecord (keysetid int, keytag int, alg int, digesttype int, digest varchar);
CREATE TABLE contact (id int, name varchar, organization varchar, street1 varchar, street2 varchar,
    street3 varchar, city varchar, stateorprovince varchar, postalcode varchar, country char(2),
    telephone varchar, fax varchar, email varchar, vat varchar, ssn varchar, ssntype int,
    disclosename bool DEFAULT true, discloseorganization bool DEFAULT true,
    discloseaddress bool DEFAULT true, disclosetelephone bool DEFAULT false,
    disclosefax bool DEFAULT false, discloseemail bool DEFAULT false, disclosevat bool DEFAULT false,
    discloseident bool DEFAULT false);
CREATE TABLE registrar (id int, handle varchar, name varchar, url varchar, street1 varchar,
    street2 varchar, street3 varchar, city varchar, stateorprovince varchar, postalcode varchar,
    country char(2), telephone varchar, fax varchar, email varchar);

INSERT INTO enum_object_states VALUES (8, 'expirationWarning', false), (9, 'expired', true), (15, 'outzone', true);
INSERT INTO registrar (id, handle, name) VALUES (1, 'REG-A', 'First Registrar');
INSERT INTO object_registry (id, type, name, erdate) VALUES
    (1, 1, 'ADA', NULL), (2, 2, 'SHARED', NULL), (3, 2, 'STRANGER', NULL), (4, 4, 'KEYS', NULL),
    (5, 3, 'a.example', '2020-01-01'), (6, 3, 'a.example', NULL), (7, 3, 'b.example', NULL),
    (8, 3, 'c.example', NULL), (9, 3, 'out.example', NULL);
INSERT INTO object (id, clid, authinfopw) SELECT id, 1, 'secret' FROM object_registry WHERE erdate IS NULL;
INSERT INTO object_history (id) SELECT id FROM object_registry;
INSERT INTO contact (id, name, email, vat, ssn, ssntype, discloseident)
    VALUES (1, 'Ada Example', 'ada@mail.example', 'VAT-1', 'secret', 1, true);
INSERT INTO domain VALUES (6, 1, 2, 4, '2030-01-01'), (7, 1, 2, NULL, '2020-01-01'),
    (8, 1, 3, NULL, '2030-01-01'), (9, 1, 2, NULL, '2030-01-01');
INSERT INTO host VALUES (1, 2, 'ns.a.example'), (2, 3, 'ns.a.example'), (3, 3, 'ns.b.example');
INSERT INTO host_ipaddr_map VALUES (1, '192.0.2.1'), (2, '203.0.113.66'), (3, '203.0.113.66');
INSERT INTO keyset_contact_map VALUES (4, 1);
INSERT INTO dsrecord VALUES (4, 1, 13, 1, repeat('AB', 20));
INSERT INTO object_state VALUES (9, 15, '2020-01-01', NULL), (7, 15, '2020-01-01', '2020-01-02'),
    (7, 9, '2020-01-01', NULL), (7, 8, '2020-01-01', NULL);

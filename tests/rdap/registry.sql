-- An invented registry with a zone for each profile. Text that the public must never see has SECRET in it.
INSERT INTO pub_registrar (id, name, iana_id, url, whois_server, rdap_url, street1, street2, city, postal_code, country, phone, fax, email, abuse_email, abuse_phone) VALUES
  ('kiwi', 'Kiwi Names Ltd', '9994', 'https://kiwi.example', 'whois.kiwi.example', 'https://rdap.kiwi.example/v1/', 'Level 2', '5 Quay St', 'Auckland', '1010', 'nz', '+64.95550100', '+64.95550101', 'ops@kiwi.example', 'abuse@kiwi.example', '+64.95550102');
INSERT INTO pub_registrar (id, name, url) VALUES ('local', 'Bureau Local', 'javascript:alert(1)');
INSERT INTO pub_registrar_contact (registrar_id, role, name, phone, email) VALUES
  ('kiwi', 'admin', 'Front Desk', '+64.95550103', 'desk@kiwi.example'),
  ('kiwi', 'tech', 'Night Shift', '+64.95550104', 'noc@kiwi.example');

INSERT INTO pub_contact (id, roid, kind, name, organization, street1, street2, city, province, postal_code, country, phone, phone_ext, fax, email, withheld, consented, restricted) VALUES
  ('SECRET1', 'SECRET1-EXAMPLE', 'person', 'Zoë SECRET', 'SECRET Org', '1 SECRET Road', 'SECRET Flat', 'SECRETville', 'Otago', 'SECRET9', 'NZ', '+64.35550199', '77', '+64.35550198', 'zoe@SECRET.example', NULL, NULL, 0),
  ('SECRET2', 'SECRET2-EXAMPLE', 'person', 'Tom SECRET', NULL, '2 SECRET Road', NULL, 'SECRETville', 'Otago', 'SECRET8', 'NZ', '+64.35550197', NULL, NULL, 'tom@SECRET.example', NULL, NULL, 0),
  ('SECRET3', 'SECRET3-EXAMPLE', 'person', 'Connie Consent', NULL, '3 SECRET Road', NULL, 'SECRETville', 'Otago', 'SECRET7', 'NZ', '+64.35550196', NULL, NULL, 'connie@mail.example', NULL, 'name,email', 0),
  ('SECRET4', 'SECRET4-EXAMPLE', 'person', 'Rémy SECRET', NULL, '4 rue SECRET', NULL, 'SECRETbourg', 'SECRETie', 'SECRET6', 'FR', '+33.155550195', NULL, NULL, 'remy@SECRET.example', NULL, NULL, 1),
  ('OPEN', 'OPEN-EXAMPLE', 'person', 'Olga <script>Open</script>', 'Open & Co', '1 High St', 'Floor 2', 'Erbil', 'Erbil', '44001', 'IQ', '+964.665550100', '12', '+964.665550101', 'olga@mail.example', NULL, NULL, 0),
  ('SHY', 'SHY-EXAMPLE', 'person', 'Shay Shy', NULL, '5 SECRET Road', NULL, 'SECRETville', 'SECRETshire', 'SECRET5', 'GB', '020 5550 0194', NULL, NULL, 'shay@SECRET.example', 'address,email', NULL, 0);
INSERT INTO pub_contact (id, roid, kind, name, organization, street1, city, postal_code, country, local_name, local_organization, local_street1, local_city, phone, email, enterprise_id, elig_status, elig_source, elig_date, reach_status, reach_media) VALUES
  ('FIRM', 'FIRM-EXAMPLE', 'organization', 'Urs Mueller', 'Kaeserei AG', 'Muehleweg 1', 'Zuerich', '8001', 'CH', 'Urs Müller', 'Käserei AG', 'Mühleweg 1', 'Zürich', '+41.445550100', 'info@kaeserei.example', 'CHE123456789 MWST', 'ok', 'REGISTRY', '2024-05-06T00:00:00Z', 'pending', 'email');

INSERT INTO pub_host (name, roid, registrar_id, created_at) VALUES
  ('ns1.plain.example', 'H1-EXAMPLE', 'kiwi', '2020-01-02T00:00:00Z'),
  ('ns2.plain.example', 'H2-EXAMPLE', 'kiwi', '2019-01-02T00:00:00Z'),
  ('ns.blåbär.example', 'H3-EXAMPLE', 'local', NULL);
INSERT INTO pub_host_address (host, address) VALUES
  ('ns1.plain.example', '192.0.2.10'), ('ns1.plain.example', '2001:db8::1'),
  ('ns2.plain.example', '192.0.2.9'), ('ns2.plain.example', '192.0.2.10');

INSERT INTO pub_domain (name, roid, registrant_id, created_at) VALUES
  ('plain.example', 'D1-EXAMPLE', 'SECRET1', '2020-01-01T00:00:00Z'),
  ('blåbär.example', 'D2-EXAMPLE', 'SECRET3', '2021-01-01T00:00:00Z'),
  ('bare.example', 'D3-EXAMPLE', 'SECRET1', '2022-01-01T00:00:00Z'),
  ('shop.brand', 'D4-EXAMPLE', 'OPEN', '2020-02-01T00:00:00Z'),
  ('shop.co.krd', 'D5-EXAMPLE', 'SHY', '2020-03-01T00:00:00Z'),
  ('käse.swiss', 'D6-EXAMPLE', 'FIRM', '2020-04-01T00:00:00Z'),
  ('fika.se', 'D7-EXAMPLE', 'SECRET2', '2020-05-01T00:00:00Z'),
  ('discret.fr', 'D8-EXAMPLE', 'SECRET4', '2020-06-01T00:00:00Z');
UPDATE pub_domain SET registrar_id = 'kiwi', expires_at = '2099-01-01T00:00:00Z';
UPDATE pub_domain SET updated_at = '2024-03-04T09:15:00Z', transferred_at = '2023-01-01T00:00:00Z', reseller = 'Corner Shop' WHERE name = 'plain.example';
UPDATE pub_domain SET idn_table = 'Latn' WHERE name = 'käse.swiss';
UPDATE pub_domain SET registrar_id = 'local' WHERE name = 'discret.fr';
INSERT INTO pub_domain_contact (domain, role, contact_id) VALUES
  ('plain.example', 'tech', 'SECRET2'), ('plain.example', 'admin', 'SECRET2'),
  ('blåbär.example', 'tech', 'SECRET2'), ('blåbär.example', 'tech', 'SECRET3'),
  ('shop.brand', 'tech', 'OPEN'), ('shop.brand', 'admin', 'SHY'), ('shop.brand', 'billing', 'OPEN'),
  ('discret.fr', 'admin', 'SECRET4'), ('discret.fr', 'tech', 'FIRM');
INSERT INTO pub_domain_ns (domain, host) SELECT name, 'ns1.plain.example' FROM pub_domain WHERE name <> 'bare.example';
INSERT INTO pub_domain_ns (domain, host) VALUES ('plain.example', 'ns2.plain.example'), ('käse.swiss', 'ns.elsewhere.test');
INSERT INTO pub_domain_variant (domain, variant) VALUES ('käse.swiss', 'kase.swiss'), ('käse.swiss', 'kâse.swiss');
INSERT INTO pub_domain_dnssec (domain, algorithm, key_tag, digest_type, digest) VALUES
  ('plain.example', 13, 4242, 2, '00112233445566778899aabbccddeeff00112233445566778899aabbccddeeff');
INSERT INTO pub_domain_dnssec (domain, algorithm, flags, protocol, public_key) VALUES
  ('käse.swiss', 15, 257, 3, 'AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=');

INSERT INTO pub_reserved (name, kind, reason) VALUES
  ('police', 'reserved', 'Kept for the state'), ('rude.se', 'blocked', NULL), ('hushed.example', 'restricted', 'SECRET list');
INSERT INTO pub_application (id, name, registrar_id, registrant_id, phase, status, validated_at, published_from) VALUES
  ('A1', 'bär.swiss', 'kiwi', 'FIRM', 'open', 'validated', '2024-01-01T00:00:00Z', NULL),
  ('A2', 'bar.swiss', 'kiwi', 'SECRET1', 'open', 'validated', '2024-01-08T00:00:00Z', NULL),
  ('SECRETA3', 'bar.swiss', 'kiwi', 'FIRM', 'open', 'pendingValidation', NULL, NULL),
  ('A4', 'ended.swiss', 'kiwi', 'FIRM', 'open', 'withdrawn', '2024-01-01T00:00:00Z', '2024-01-03T13:00:00Z')

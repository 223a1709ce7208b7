### Translated from English by a machine.

## The language itself

language-name = Deutsch
language-notice = Diese Seite wurde maschinell aus dem Englischen übersetzt und kann Fehler enthalten.

## The frame of every page

site-name = Domain-Registry
site-skip = Zum Inhalt springen
site-services = Dienste
site-look-up = Abfrage
site-search = Suche
site-zone-access = Zonenzugang
site-about = Über die Registry
site-contact = Kontakt
site-privacy = Datenschutz
site-terms = Nutzungsbedingungen
site-feed = Feed
site-language = Sprache

## The log-in form

log-in = Anmelden
log-in-account = Konto
log-in-password = Passwort
log-in-code = Einmalcode
log-in-code-hint = falls Ihr Konto einen zweiten Faktor hat
log-in-not-encrypted = Diese Verbindung ist nicht verschlüsselt. Öffnen Sie die Seite über HTTPS, um sich anzumelden.
log-out = Abmelden

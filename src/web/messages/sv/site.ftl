### Translated from English by a machine.

## The language itself

language-name = Svenska
language-notice = Den här sidan är maskinöversatt från engelska och kan innehålla fel.

## The frame of every page

site-name = Domänregister
site-skip = Gå till innehållet
site-services = Tjänster
site-look-up = Slå upp
site-search = Sök
site-zone-access = Zonåtkomst
site-about = Om registret
site-contact = Kontakt
site-privacy = Integritet
site-terms = Användarvillkor
site-feed = Flöde
site-language = Språk

## The log-in form

log-in = Logga in
log-in-account = Konto
log-in-password = Lösenord
log-in-code = Engångskod
log-in-code-hint = om ditt konto har en andra faktor
log-in-not-encrypted = Anslutningen är inte krypterad. Öppna sidan över HTTPS för att logga in.
log-out = Logga ut

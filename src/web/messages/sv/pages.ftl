### Translated from English by a machine.

## The front page

look-up-title = Domänuppslag
front-heading = Slå upp ett domännamn
front-lead = Se om ett namn är ledigt, vem som står bakom det och var du anmäler missbruk.
front-announcements = Alla meddelanden
front-applications-lead = Se vilka namn som har sökts, och av vem.
front-applications = Publicerade ansökningar
front-releases-lead = Se vilka namn som snart blir lediga igen.

## The form

form-label = Domännamn, länk eller e-postadress
form-example = namn
form-button = Slå upp
form-help = Skriv ett namn under { $zones }, eller klistra in en länk eller en e-postadress.
form-help-keywords = För andra objekt börjar du med ett nyckelord: { $keywords }.

## How a pasted text was read

reading-link = Länken leder till { $host }.
reading-link-beneath = Länken leder till { $host }, som är en del av { $name }.
reading-email = E-postadressen hör till { $name }.
reading-beneath = { $host } är en del av { $name }.
which-name = Vilket namn menar du?

## A name that nobody holds

verdict-free = Namnet är ledigt.
verdict-free-advice = Ingen innehar det. Vänd dig till en registrar för att registrera det. Registrets villkor gäller.
verdict-applications-ended = Ansökningarna om namnet är avslutade.
verdict-applied = Någon har ansökt om namnet.
verdict-reserved = Namnet är reserverat av registret och kan inte registreras.
verdict-foreign = Namnet hör inte till det här registret.
verdict-foreign-advice = Bara registret för dess toppdomän kan säga om det är registrerat.
verdict-foreign-link = Hitta det registret i IANA:s lista
verdict-invalid = Namnet är inte giltigt här och kan inte registreras.
verdict-look-above = Det ligger under { $name }; slå upp det i stället.

## A query that finds nothing

not-found = Ingen träff
not-found-advice = Registret har inga uppgifter om { $query }.
unreadable = Det är inget domännamn
fault-empty-label = Det börjar med en punkt eller har två punkter i rad.
fault-long-label = En del av det är längre än 63 tecken.
fault-long-name = Det är längre än 253 tecken.
fault-character = Det innehåller ett mellanslag eller ett annat tecken som inte får finnas i ett domännamn.
help-heading = Det här kan du slå upp

## A request that is not answered

no-such-page = Sidan finns inte
limited = Gränsen är överskriden
limited-advice = Du har gjort fler uppslag än registret tillåter. Du kan försöka igen från { $time }.
starting = Ett ögonblick
starting-advice = Tjänsten startar. Försök igen om en stund.

## A registered name

domain-in-dns = Finns i DNS
domain-not-in-dns = Finns inte i DNS
domain-why-not-in-dns = Därför finns det inte i DNS
domain-variant = { $name } är en variant av det här namnet.
domain-purpose = Syfte eller ärendenummer
domain-full-record = Visa hela posten
domain-life-cycle = Livscykel
domain-delegation = Delegering
domain-key = nyckel { $tag }, algoritm { $algorithm }
domain-unsigned = inte signerad
holder-not-public = Inte offentlig
abuse-to-registry = Kontakta registret
abuse-none = Ingen adress är publicerad.

## The kinds of object, and the roles of contacts

role-registrant = Innehavare
role-admin = Administrativ kontakt
role-tech = Teknisk kontakt
role-billing = Fakturakontakt
contact = Kontakt
contact-hidden = Personuppgifter är inte offentliga. Registraren kan vidarebefordra ett meddelande.
registrar = Registrar
name-server = Namnserver
name-servers = Namnservrar
name-servers-none = inga
name-servers-cut = Bara de första { $count } namnservrarna visas.
set-of-name-servers = Uppsättning namnservrar
set-of-keys = Uppsättning nycklar

## The labels of facts

fact-abuse = Anmäl missbruk
fact-address = Adress
fact-addresses = Adresser
fact-created = Skapad
fact-eligibility = Behörighet
fact-email = E-post
fact-enterprise-id = Organisationsnummer
fact-fax = Fax
fact-handle = Kontakt-ID
fact-iana-id = IANA-ID
fact-intended-use = Avsedd användning
fact-local-address = Lokal adress
fact-local-name = Lokalt namn
fact-name = Namn
fact-organization = Organisation
fact-phase = Fas
fact-phone = Telefon
fact-published-from = Publicerad från
fact-published-until = Till
fact-reachability = Nåbarhet
fact-registry-id = Register-ID
fact-reseller = Återförsäljare
fact-status = Status
fact-updated = Senast ändrad
fact-validation = Validering
fact-variant = Variant
fact-web-site = Webbplats
fact-whois-server = WHOIS-server
phone-extension = { $number } ankn. { $extension }

## The end of every answer

answer-whois = WHOIS-svar
answer-other-forms = Andra former av svaret
answer-as-text = WHOIS som text
answer-as-json = RDAP som JSON
answer-link = Länk till svaret
answer-as-of = Uppgifter per { $time }

## Applications

applications = Ansökningar
applications-none = Just nu är ingen ansökan publicerad.
application = Ansökan { $id }
applicant = Sökande
application-why-published = En ansökan publiceras för att andra ska kunna ansöka om samma namn så länge perioden varar.
application-period = Publicerad { $start } till { $end }
application-period-open = Publicerad sedan { $start }
application-status-pendingValidation = Granskas
application-status-validated = Granskad
application-status-invalid = Ogiltig
application-status-pendingAllocation = Väntar på tilldelning
application-status-allocated = Tilldelad
application-status-rejected = Avslagen
application-status-withdrawn = Återkallad

## Announcements, releases, and the links under a list

announcements = Meddelanden
announcements-none = Det finns inga meddelanden.
announcements-more = Läs mer
releases = Frisläppningar
releases-of = Namn som frisläpps under { $zone }
releases-count =
    { $count ->
        [0] Inget namn väntar på att frisläppas.
        [one] Ett namn frisläpps den dag som anges (UTC), om inte innehavaren tar tillbaka det först.
       *[other] { $count } namn frisläpps de dagar som anges (UTC), om inte innehavarna tar tillbaka dem först.
    }
list-pages = Mer av listan
list-page = Sida { $page } av { $pages }
list-previous = Föregående sida
list-next = Nästa sida
list-newest = Nyaste
list-older = Äldre
list-feed = Följ i en flödesläsare
list-as-text = Hela listan som text
list-as-json = Hela listan som JSON

## The dates on a timeline, when they have passed and when they are still to come

stage-today = I dag
stage-created = Registrerat
stage-created-future = Registreringen börjar
stage-transferred = Flyttat
stage-transferred-future = Flytt
stage-updated = Senast ändrat
stage-updated-future = Ändring
stage-expires = Löpte ut
stage-expires-future = Löper ut
stage-delete-requested = Avregistrering begärd
stage-delete-requested-future = Begäran om avregistrering
stage-deactivates = Deaktiverat
stage-deactivates-future = Lämnar DNS
stage-deletes = Avregistrerat
stage-deletes-future = Avregistreras
stage-releases = Skulle frisläppas
stage-releases-future = Frisläpps

## What each status means. A status of the registry's own can have a message status-WORD too.

unknown-status = En status som är registrets egen.
status-ok = Inget pågår och inget är låst.
status-inactive = Inga namnservrar är angivna, så namnet leder ingenstans.
status-clientHold = Registraren håller namnet utanför DNS.
status-serverHold = Registret håller namnet utanför DNS.
status-clientDeleteProhibited = Registraren har låst det mot avregistrering.
status-clientRenewProhibited = Registraren har låst det mot förnyelse.
status-clientTransferProhibited = Registraren har låst det mot flytt till en annan registrar.
status-clientUpdateProhibited = Registraren har låst det mot ändringar.
status-serverDeleteProhibited = Registret har låst det mot avregistrering.
status-serverRenewProhibited = Registret har låst det mot förnyelse.
status-serverTransferProhibited = Registret har låst det mot flytt till en annan registrar.
status-serverUpdateProhibited = Registret har låst det mot ändringar.
status-pendingCreate = Begäran om registrering behandlas fortfarande.
status-pendingDelete = Det har avregistrerats och frisläpps om det inte återställs.
status-pendingRenew = En begäran om förnyelse behandlas.
status-pendingTransfer = Det håller på att flyttas till en annan registrar.
status-pendingUpdate = En begäran om ändring behandlas.
status-addPeriod = Det är nytt; i några dagar kan registreringen ångras.
status-autoRenewPeriod = Det förnyades när det löpte ut; förnyelsen kan fortfarande ångras.
status-renewPeriod = Det har just förnyats; i några dagar kan förnyelsen ångras.
status-transferPeriod = Det har just flyttats till en annan registrar.
status-redemptionPeriod = Det har avregistrerats, men innehavaren kan fortfarande få det återställt.
status-pendingRestore = Registraren har begärt att det ska återställas.

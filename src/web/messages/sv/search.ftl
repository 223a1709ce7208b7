### Translated from English by a machine.

## The forms

search-title = Sök
search-audience = För brottsbekämpande myndigheter och säkerhetsteam. Registret delar ut konton.
search-recorded = Allt du söker och ser loggas.
search-ways = Sätt att söka
search-query = Sökfråga
search-query-hint = ett namn, en länk, en adress, ett nummer eller termer som city:bern
search-list = Lista
search-purpose = Syfte eller ärendenummer
search-submit = Sök
search-condition = Lägg till ett villkor
search-condition-join = Hur det kopplas till sökfrågan
search-condition-field = Fält
search-condition-value = Värde
search-join-and = och
search-join-or = eller
search-join-not = och inte
search-sort = Ordning
search-sort-name = Efter namn
search-sort-newest = Nyaste först
search-sort-oldest = Äldsta först
search-sort-changed = Senast ändrade först
search-sort-expiring = Först att löpa ut
search-help = Så skriver du en sökfråga
search-help-bare = Klistra in det du har. Ett ord är en del av ett domännamn; flera ord söks också bland kontakterna.
search-help-words = Var som helst i fältet, i valfri ordning om de inte står inom citattecken. Versaler och accenter spelar ingen roll.
search-help-whole = Hela fältet, eller hela fältet med * för vad som helst.
search-help-address = En hel adress eller en del av den. Ett land kan anges med sitt namn.
search-help-exact = Dessa fält, liksom handle och uid, måste stämma exakt.
search-help-role = Bara i en roll: holder (innehavare), admin, tech eller billing (faktura).
search-help-dates = Ett år, en månad eller en dag, i UTC.
search-help-logic = AND betyder ”och”, OR ”eller”, NOT ”inte”. Termer bredvid varandra måste alla gälla. Av flera domännamn eller e-postadresser i rad räcker det att en stämmer.

## Fields and roles

search-field-domain = Domännamn
search-field-any = Domän eller kontakt
search-field-name = Kontaktens namn
search-field-org = Organisation
search-field-email = E-post
search-field-address = Postadress
search-field-street = Gata
search-field-city = Ort
search-field-province = Region
search-field-postcode = Postnummer
search-field-country = Land
search-field-phone = Telefon eller fax
search-field-handle = Kontakt-id
search-field-uid = Organisationsnummer
search-field-registrar = Registrar
search-field-ns = Namnserver
search-field-ip = Namnserveradress
search-field-status = Status
search-field-created = Registreringsdatum
search-field-updated = Ändringsdatum
search-field-transferred = Flyttdatum
search-field-expires = Förfallodatum
search-role-registrant = Innehavare
search-role-admin = Administrativ kontakt
search-role-tech = Teknisk kontakt
search-role-billing = Fakturakontakt
search-role-applicant = Sökande

## How a query was read. Each `search-reads-` message follows the name of a field.

search-read-as = Tolkat som:
search-reading-all = alla dessa villkor
search-reading-any = minst ett av dessa villkor
search-reading-not = inte detta
search-reads-is = är exakt ”{ $value }”
search-reads-contains = innehåller ”{ $value }”
search-reads-pattern = har formen ”{ $value }”, där * är vad som helst
search-reads-words = innehåller alla orden ”{ $value }”, i valfri ordning
search-reads-link = är ”{ $value }”, dit länken leder
search-reads-host = innehåller ”{ $value }” eller är dess domän ”{ $domain }”
search-reads-country = är { $code } ({ $value })
search-reads-phone = är +{ $value }, oavsett mellanslag
search-reads-national-phone = slutar på { $value }, med valfritt landsnummer
search-reads-network = ligger i nätet { $value }
search-reads-between = är från { $first } till och med { $last } (UTC)
search-reads-from = är { $first } eller senare (UTC)
search-reads-until = är { $last } eller tidigare (UTC)
search-reads-any-date = finns
search-hint-foreign = ”{ $value }” ligger inte i någon av registrets zoner.
search-hint-country = Inget land är känt under det namnet. Använd landskoden med två bokstäver, till exempel SE.
search-hint-name-server = En namnserver måste anges med hela namnet. Skriv ns:*{ $value }* för en del av namnet.
search-hint-words = En och samma kontakt måste ha alla orden. Försök med färre ord, utan titlar och förkortningar.
search-hint-ip = Registret känner bara till vissa namnservrars adresser, inga adresser till webb- eller e-postservrar.
search-wider = Sök efter detta både i domännamn och bland kontakter
search-nothing = Ingen domän eller ansökan stämmer med sökfrågan så som den tolkades. Kontrollera att det var så du menade.

## Results

search-domains =
    { $count ->
        [one] { $count } domän
       *[other] { $count } domäner
    }
search-applications =
    { $count ->
        [one] { $count } ansökan
       *[other] { $count } ansökningar
    }
search-application-remark = ansökan { $id }, { $status }
search-not-in-dns = inte i DNS
search-matching-role = Hittad via: { $role }
search-pivot = Sök efter { $query }
search-page = Sida { $number }
search-previous = Föregående sida
search-next = Nästa sida
search-export-csv = Exportera CSV
search-export-json = Exportera JSON
search-export-applications = Exportera ansökningar som CSV
search-export-list-report = Rapport per post (CSV)
search-export-limit = En export rymmer högst { $limit } resultat.

## Lists

search-list-paste = Klistra in en lista
search-list-hint = upp till { $limit } domännamn, länkar, e-post- eller IP-adresser, telefonnummer, personer eller postadresser, en per rad
search-list-file = Eller välj en text- eller CSV-fil
search-list-summary =
    { $count ->
        [one] Listan har { $count } post. Utan träff: { $unmatched }.
       *[other] Listan har { $count } poster. Utan träff: { $unmatched }.
    }
search-list-heading = ”{ $value }” tolkades som en rubrik och söktes inte.
search-list-other-text =
    { $count ->
        [one] På { $count } rad söktes inte texten bredvid ett domännamn, en e-post- eller IP-adress eller ett telefonnummer. Skriv den på en egen rad för att söka efter den.
       *[other] På { $count } rader söktes inte texten bredvid ett domännamn, en e-post- eller IP-adress eller ett telefonnummer. Skriv den på en egen rad för att söka efter den.
    }
search-list-kind-domain = Tolkade som domäner i registret: { $count }
search-list-kind-ns = Namn utanför registret, sökta som namnservrar: { $count }
search-list-kind-email = Tolkade som e-postadresser: { $count }
search-list-kind-ip = Tolkade som namnservrars IP-adresser: { $count }
search-list-kind-phone = Tolkade som telefon- eller faxnummer: { $count }
search-list-kind-words = Tolkade som hela ord i en kontakts namn och postadress: { $count }
search-list-unmatched = Varav utan träff: { $count }

## A record

search-record-title = Sök: en registerpost
search-back = Tillbaka till resultaten
search-record-hint = Loggat under ”{ $purpose }”. Välj ett understruket värde för att hitta allt som har samma värde.
search-record-not-in-dns = Inte i DNS.
search-record-domain = Domän
search-record-application = Ansökan
search-record-id = Id
search-record-state = Tillstånd
search-record-variants = Varianter
search-record-reseller = Återförsäljare
search-record-ds = DS
search-record-dnssec = DNSSEC
search-record-signed = signerad
search-record-unsigned = osignerad
search-record-phase = Fas
search-record-intended-use = Avsedd användning
search-record-name-servers = Namnservrar
search-record-none = Inga
search-record-name = Namn
search-record-address = Adress
search-record-phone = Telefon
search-record-fax = Fax
search-record-phone-extension = Anknytning
search-record-fax-extension = Faxanknytning
search-record-validation = Validering
search-record-eligibility = Behörighet
search-record-reachability = Nåbarhet
search-date-created = Skapad
search-date-transferred = Flyttad
search-date-updated = Ändrad
search-date-expires = Förfaller
search-date-delete-requested = Radering begärd
search-date-deactivates = Avaktiveras
search-date-deletes = Raderas
search-date-releases = Frisläpps
search-date-published-from = Publicerad från
search-date-published-until = Publicerad till

## Mistakes in a query

search-error-length = Sökfrågan är längre än { $limit } tecken. Dela upp den eller sök med en lista.
search-error-terms = Sökfrågan har fler än { $limit } termer eller ord. Korta den eller sök med en lista.
search-error-depth = Parenteser och NOT är nästlade i fler än { $limit } nivåer.
search-error-quote = Ett citattecken är inte avslutat.
search-error-open-bracket = En parentes är inte avslutad.
search-error-closing-bracket = En högerparentes saknar vänsterparentes.
search-error-keyword = AND och OR står mellan två termer. Sätt ordet inom citattecken för att söka efter det.
search-error-no-term = En term saknas, till exempel name:svensson.
search-error-field = ”{ $value }” är inget fält; fälten är { $fields }.
search-error-role = ”{ $value }” är ingen roll; rollerna är holder, admin, tech och billing.
search-error-role-field = { $field } är inget kontaktfält; skriv det utan roll.
search-error-comparison = Bara datum kan jämföras med < och >; skriv { $field }:VÄRDE.
search-error-no-value = { $field } saknar ett värde att söka efter.
search-error-ip = ”{ $value }” är varken en IP-adress eller ett nät; skriv till exempel 192.0.2.1 eller 192.0.2.0/24.
search-error-status = ”{ $value }” är ingen EPP-status; skriv till exempel clientHold eller pendingDelete.
search-error-date = ”{ $value }” är inget datum; skriv 2026, 2026-03 eller 2026-03-04, med året först.
search-error-date-order = ”{ $value }” slutar innan det börjar; skriv det tidigare datumet först.

## Mistakes in a list

search-error-list-empty = Listan innehåller inget att söka efter. Klistra in den eller välj en fil.
search-error-list-twice = Det finns både en inklistrad lista och en fil. Skicka en i taget.
search-error-list-length = Listan har fler än { $limit } poster. Ingen sökning gjordes; dela upp den.
search-error-list-line = Rad { $line } har fler än { $limit } tecken. Skriv varje namn eller adress på en egen rad.
search-error-list-size = Listan är större än { $limit } MiB. Ta bort kolumner som inte behövs eller dela upp den.
search-error-list-file = Filen är inte ren text. Spara den som CSV eller text och skicka den igen.
search-error-upload = Listan kom inte fram hel eller i tid. Skicka den igen.

## Other refusals

search-error-not-officer = Sökning är till för brottsbekämpande myndigheters och säkerhetsteams konton.
search-error-no-purpose = Ange ett syfte eller ett ärendenummer.
search-error-long-purpose = Ange syftet med högst { $limit } tecken.
search-error-quota = Kontots frågegräns är överskriden. Försök igen efter { $until }.
search-error-unrecorded = Sökningen kan inte loggas just nu och besvaras därför inte.
search-error-gone = Sökningen finns inte kvar eller hör till en annan session. Sök igen.
search-error-cursor = Sidan hör inte till den här sökningen. Börja om från första sidan.
search-error-name = ”{ $value }” är inget domännamn.
search-error-not-registered = Namnet är inte registrerat just nu.
search-error-no-application = Registret har inte kvar den ansökan.
search-error-format = Exportera som csv eller json.
search-error-export-size = Det finns { $count } resultat, och en export rymmer { $limit }. Avgränsa sökningen.
search-error-starting = Tjänsten startar. Försök igen om en stund.
search-error-busy = För många sökningar väntar. Försök igen om en stund.
search-error-timeout = Sökningen tog för lång tid. Försök igen, eller med färre termer.
search-error-failed = Sökningen misslyckades. Orsaken finns i operatörens logg.

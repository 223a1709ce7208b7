### Translated from English by a machine.

## The front page

look-up-title = Domainabfrage
front-heading = Einen Domainnamen abfragen
front-lead = Sehen Sie, ob ein Name verfügbar ist, wer dahintersteht und wo Sie Missbrauch melden können.
front-announcements = Alle Mitteilungen
front-applications-lead = Sehen Sie, welche Namen beantragt wurden und von wem.
front-applications = Veröffentlichte Anträge
front-releases-lead = Sehen Sie, welche Namen bald wieder verfügbar sind.

## The form

form-label = Domainname, Link oder E-Mail-Adresse
form-example = name
form-button = Abfragen
form-help = Geben Sie einen Namen unter { $zones } ein, oder fügen Sie einen Link oder eine E-Mail-Adresse ein.
form-help-keywords = Für andere Objekte beginnen Sie mit einem Schlüsselwort: { $keywords }.

## How a pasted text was read

reading-link = Dieser Link führt zu { $host }.
reading-link-beneath = Dieser Link führt zu { $host }, einem Teil von { $name }.
reading-email = Diese E-Mail-Adresse gehört zu { $name }.
reading-beneath = { $host } ist ein Teil von { $name }.
which-name = Welchen Namen meinen Sie?

## A name that nobody holds

verdict-free = Dieser Name ist verfügbar.
verdict-free-advice = Er hat keinen Inhaber. Wenden Sie sich für die Registrierung an einen Registrar. Es gelten die Bedingungen der Registry.
verdict-applications-ended = Die Anträge für diesen Namen sind abgeschlossen.
verdict-applied = Dieser Name wurde beantragt.
verdict-reserved = Dieser Name ist von der Registry reserviert und kann nicht registriert werden.
verdict-foreign = Dieser Name gehört nicht zu dieser Registry.
verdict-foreign-advice = Nur die Registry seiner Top-Level-Domain kann sagen, ob er registriert ist.
verdict-foreign-link = Diese Registry in der Liste der IANA finden
verdict-invalid = Dieser Name ist hier ungültig und kann nicht registriert werden.
verdict-look-above = Er liegt unter { $name }; fragen Sie stattdessen diesen Namen ab.

## A query that finds nothing

not-found = Nicht gefunden
not-found-advice = Diese Registry hat keinen Eintrag zu { $query }.
unreadable = Das ist kein Domainname
fault-empty-label = Die Eingabe beginnt mit einem Punkt oder enthält zwei Punkte hintereinander.
fault-long-label = Ein Teil der Eingabe ist länger als 63 Zeichen.
fault-long-name = Die Eingabe ist länger als 253 Zeichen.
fault-character = Die Eingabe enthält ein Leerzeichen oder ein anderes Zeichen, das in Domainnamen nicht erlaubt ist.
help-heading = Was Sie abfragen können

## A request that is not answered

no-such-page = Diese Seite gibt es nicht
limited = Limit überschritten
limited-advice = Sie haben mehr Abfragen gestellt, als die Registry erlaubt. Ab { $time } können Sie wieder abfragen.
starting = Einen Moment
starting-advice = Der Dienst startet gerade. Bitte versuchen Sie es gleich noch einmal.

## A registered name

domain-in-dns = Im DNS
domain-not-in-dns = Nicht im DNS
domain-why-not-in-dns = Warum der Name nicht im DNS ist
domain-variant = { $name } ist eine Variante dieses Namens.
domain-purpose = Zweck oder Aktenzeichen
domain-full-record = Vollständigen Eintrag anzeigen
domain-life-cycle = Lebenszyklus
domain-delegation = Delegierung
domain-key = Schlüssel { $tag }, Algorithmus { $algorithm }
domain-unsigned = nicht signiert
holder-not-public = Nicht öffentlich
abuse-to-registry = Die Registry kontaktieren
abuse-none = Es ist keine Adresse veröffentlicht.

## The kinds of object, and the roles of contacts

role-registrant = Inhaber
role-admin = Administrativer Kontakt
role-tech = Technischer Kontakt
role-billing = Rechnungskontakt
contact = Kontakt
contact-hidden = Personenbezogene Daten sind nicht öffentlich. Der Registrar kann eine Nachricht weiterleiten.
registrar = Registrar
name-server = Nameserver
name-servers = Nameserver
name-servers-none = keine
name-servers-cut = Nur die ersten { $count } Nameserver werden angezeigt.
set-of-name-servers = Nameserver-Satz
set-of-keys = Schlüsselsatz

## The labels of facts

fact-abuse = Missbrauch melden
fact-address = Adresse
fact-addresses = Adressen
fact-created = Angelegt
fact-eligibility = Berechtigung
fact-email = E-Mail
fact-enterprise-id = Unternehmens-ID
fact-fax = Fax
fact-handle = Handle
fact-iana-id = IANA-ID
fact-intended-use = Geplante Nutzung
fact-local-address = Lokale Adresse
fact-local-name = Lokaler Name
fact-name = Name
fact-organization = Organisation
fact-phase = Phase
fact-phone = Telefon
fact-published-from = Veröffentlicht ab
fact-published-until = Bis
fact-reachability = Erreichbarkeit
fact-registry-id = Registry-ID
fact-reseller = Reseller
fact-status = Status
fact-updated = Zuletzt geändert
fact-validation = Validierung
fact-variant = Variante
fact-web-site = Website
fact-whois-server = WHOIS-Server
phone-extension = { $number } Durchwahl { $extension }

## The end of every answer

answer-whois = WHOIS-Antwort
answer-other-forms = Andere Formen dieser Antwort
answer-as-text = WHOIS als Text
answer-as-json = RDAP als JSON
answer-link = Link zu dieser Antwort
answer-as-of = Stand: { $time }

## Applications

applications = Anträge
applications-none = Zurzeit ist kein Antrag veröffentlicht.
application = Antrag { $id }
applicant = Antragsteller
application-why-published = Ein Antrag wird veröffentlicht, damit andere während seiner Frist denselben Namen beantragen können.
application-period = Veröffentlicht { $start } bis { $end }
application-period-open = Veröffentlicht seit { $start }
application-status-pendingValidation = Wird geprüft
application-status-validated = Geprüft
application-status-invalid = Ungültig
application-status-pendingAllocation = Wartet auf Zuteilung
application-status-allocated = Zugeteilt
application-status-rejected = Abgelehnt
application-status-withdrawn = Zurückgezogen

## Announcements, releases, and the links under a list

announcements = Mitteilungen
announcements-none = Es gibt keine Mitteilungen.
announcements-more = Mehr erfahren
releases = Freigaben
releases-of = Frei werdende Namen unter { $zone }
releases-count =
    { $count ->
        [0] Kein Name steht zur Freigabe an.
        [one] Ein Name wird am angegebenen Tag (UTC) frei, sofern sein Inhaber ihn nicht vorher zurückholt.
       *[other] { $count } Namen werden an den angegebenen Tagen (UTC) frei, sofern ihre Inhaber sie nicht vorher zurückholen.
    }
list-pages = Mehr aus dieser Liste
list-page = Seite { $page } von { $pages }
list-previous = Vorherige Seite
list-next = Nächste Seite
list-newest = Neueste
list-older = Ältere
list-feed = Im Feedreader abonnieren
list-as-text = Ganze Liste als Text
list-as-json = Ganze Liste als JSON

## The dates on a timeline, when they have passed and when they are still to come

stage-today = Heute
stage-created = Registriert
stage-created-future = Registrierung beginnt
stage-transferred = Transferiert
stage-transferred-future = Transfer
stage-updated = Zuletzt geändert
stage-updated-future = Änderung
stage-expires = Abgelaufen
stage-expires-future = Läuft ab
stage-delete-requested = Löschung beantragt
stage-delete-requested-future = Löschantrag
stage-deactivates = Deaktiviert
stage-deactivates-future = Verlässt das DNS
stage-deletes = Gelöscht
stage-deletes-future = Wird gelöscht
stage-releases = Freigabe fällig
stage-releases-future = Wird freigegeben

## What each status means. A status of the registry's own can have a message status-WORD too.

unknown-status = Ein eigener Status dieser Registry.
status-ok = Nichts ist ausstehend, und nichts ist gesperrt.
status-inactive = Es sind keine Nameserver eingetragen, daher führt der Name nirgendwohin.
status-clientHold = Der Registrar hält den Namen aus dem DNS heraus.
status-serverHold = Die Registry hält den Namen aus dem DNS heraus.
status-clientDeleteProhibited = Der Registrar hat den Namen gegen Löschung gesperrt.
status-clientRenewProhibited = Der Registrar hat den Namen gegen Verlängerung gesperrt.
status-clientTransferProhibited = Der Registrar hat den Namen gegen den Transfer zu einem anderen Registrar gesperrt.
status-clientUpdateProhibited = Der Registrar hat den Namen gegen Änderungen gesperrt.
status-serverDeleteProhibited = Die Registry hat den Namen gegen Löschung gesperrt.
status-serverRenewProhibited = Die Registry hat den Namen gegen Verlängerung gesperrt.
status-serverTransferProhibited = Die Registry hat den Namen gegen den Transfer zu einem anderen Registrar gesperrt.
status-serverUpdateProhibited = Die Registry hat den Namen gegen Änderungen gesperrt.
status-pendingCreate = Der Auftrag zur Registrierung wird noch bearbeitet.
status-pendingDelete = Der Name wurde gelöscht und wird freigegeben, sofern er nicht wiederhergestellt wird.
status-pendingRenew = Ein Auftrag zur Verlängerung wird bearbeitet.
status-pendingTransfer = Der Name wird zu einem anderen Registrar transferiert.
status-pendingUpdate = Ein Auftrag zur Änderung wird bearbeitet.
status-addPeriod = Der Name ist neu; einige Tage lang kann die Registrierung rückgängig gemacht werden.
status-autoRenewPeriod = Der Name wurde bei Ablauf verlängert; die Verlängerung kann noch rückgängig gemacht werden.
status-renewPeriod = Der Name wurde gerade verlängert; einige Tage lang kann das rückgängig gemacht werden.
status-transferPeriod = Der Name wurde gerade zu einem anderen Registrar transferiert.
status-redemptionPeriod = Der Name wurde gelöscht, aber sein Inhaber kann ihn noch wiederherstellen lassen.
status-pendingRestore = Der Registrar hat die Wiederherstellung beantragt.

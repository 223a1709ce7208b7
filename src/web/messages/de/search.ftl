### Translated from English by a machine.

## The forms

search-title = Suche
search-audience = Für Strafverfolgung und Sicherheitsteams. Konten vergibt die Registry.
search-recorded = Alles, was Sie abfragen und sehen, wird protokolliert.
search-ways = Sucharten
search-query = Suchanfrage
search-query-hint = ein Name, ein Link, eine Adresse, eine Nummer oder Begriffe wie city:bern
search-list = Liste
search-purpose = Zweck oder Aktenzeichen
search-submit = Suchen
search-condition = Bedingung hinzufügen
search-condition-join = Verknüpfung mit der Abfrage
search-condition-field = Feld
search-condition-value = Wert
search-join-and = und
search-join-or = oder
search-join-not = und nicht
search-sort = Reihenfolge
search-sort-name = Nach Name
search-sort-newest = Neueste zuerst
search-sort-oldest = Älteste zuerst
search-sort-changed = Zuletzt geänderte zuerst
search-sort-expiring = Nach Ablaufdatum
search-help = So schreiben Sie eine Abfrage
search-help-bare = Fügen Sie ein, was Sie haben. Ein einzelnes Wort ist Teil eines Domainnamens; mehrere Wörter werden auch bei den Kontakten gesucht.
search-help-words = Irgendwo im Feld, ohne Anführungszeichen in beliebiger Reihenfolge. Großschreibung und Akzente spielen keine Rolle.
search-help-whole = Das ganze Feld, oder das ganze Feld mit * für beliebigen Text.
search-help-address = Eine ganze Adresse oder ein Teil davon. Ein Land kann mit seinem Namen angegeben werden.
search-help-exact = Diese Felder sowie handle und uid müssen genau übereinstimmen.
search-help-role = Nur in einer Rolle: holder (Inhaber), admin, tech oder billing (Rechnung).
search-help-dates = Ein Jahr, ein Monat oder ein Tag, in UTC.
search-help-logic = AND heißt „und“, OR „oder“, NOT „nicht“. Begriffe nebeneinander müssen alle zutreffen. Von mehreren Domainnamen oder E-Mail-Adressen hintereinander genügt eine.

## Fields and roles

search-field-domain = Domainname
search-field-any = Domain oder Kontakt
search-field-name = Name des Kontakts
search-field-org = Organisation
search-field-email = E-Mail
search-field-address = Postanschrift
search-field-street = Straße
search-field-city = Ort
search-field-province = Region
search-field-postcode = Postleitzahl
search-field-country = Land
search-field-phone = Telefon oder Fax
search-field-handle = Kontakt-ID
search-field-uid = Unternehmens-ID
search-field-registrar = Registrar
search-field-ns = Nameserver
search-field-ip = Nameserver-Adresse
search-field-status = Status
search-field-created = Erstellungsdatum
search-field-updated = Änderungsdatum
search-field-transferred = Transferdatum
search-field-expires = Ablaufdatum
search-role-registrant = Inhaber
search-role-admin = Administrativer Kontakt
search-role-tech = Technischer Kontakt
search-role-billing = Rechnungskontakt
search-role-applicant = Antragsteller

## How a query was read. Each `search-reads-` message follows the name of a field.

search-read-as = So verstanden:
search-reading-all = alle diese Bedingungen
search-reading-any = mindestens eine dieser Bedingungen
search-reading-not = nicht dies
search-reads-is = ist genau „{ $value }“
search-reads-contains = enthält „{ $value }“
search-reads-pattern = hat die Form „{ $value }“, wobei * für Beliebiges steht
search-reads-words = enthält alle Wörter „{ $value }“, in beliebiger Reihenfolge
search-reads-link = ist „{ $value }“; dorthin führt der Link
search-reads-host = enthält „{ $value }“ oder ist die zugehörige Domain „{ $domain }“
search-reads-country = ist { $code } ({ $value })
search-reads-phone = ist +{ $value }, in jeder Schreibweise
search-reads-national-phone = endet auf { $value }, mit beliebiger Landesvorwahl
search-reads-network = liegt im Bereich { $value }
search-reads-between = liegt zwischen { $first } und { $last } (UTC)
search-reads-from = ist { $first } oder später (UTC)
search-reads-until = ist { $last } oder früher (UTC)
search-reads-any-date = ist vorhanden
search-hint-foreign = „{ $value }“ liegt in keiner Zone dieser Registry.
search-hint-country = Unter diesem Namen ist kein Land bekannt. Verwenden Sie den zweibuchstabigen Code, etwa CH.
search-hint-name-server = Ein Nameserver muss vollständig genannt werden. Für einen Teil des Namens schreiben Sie ns:*{ $value }*.
search-hint-words = Ein Kontakt muss jedes Wort enthalten. Versuchen Sie es mit weniger Wörtern, ohne Titel und Abkürzungen.
search-hint-ip = Die Registry kennt nur die Adressen mancher Nameserver, keine von Web- oder Mailservern.
search-wider = Dies in Domainnamen und Kontakten suchen
search-nothing = Keine Domain und kein Antrag passt zur Abfrage, wie sie verstanden wurde. Prüfen Sie, ob Sie das so gemeint haben.

## Results

search-domains =
    { $count ->
        [one] { $count } Domain
       *[other] { $count } Domains
    }
search-applications =
    { $count ->
        [one] { $count } Antrag
       *[other] { $count } Anträge
    }
search-application-remark = Antrag { $id }, { $status }
search-not-in-dns = nicht im DNS
search-matching-role = Gefunden über: { $role }
search-pivot = Nach { $query } suchen
search-page = Seite { $number }
search-previous = Vorherige Seite
search-next = Nächste Seite
search-export-csv = Als CSV exportieren
search-export-json = Als JSON exportieren
search-export-applications = Anträge als CSV exportieren
search-export-list-report = Bericht je Eintrag (CSV)
search-export-limit = Ein Export fasst höchstens { $limit } Ergebnisse.

## Lists

search-list-paste = Liste einfügen
search-list-hint = bis zu { $limit } Domainnamen, Links, E-Mail- oder IP-Adressen, Telefonnummern, Personen oder Anschriften, je eine pro Zeile
search-list-file = Oder wählen Sie eine Text- oder CSV-Datei
search-list-summary =
    { $count ->
        [one] Die Liste hat { $count } Eintrag. Ohne Treffer: { $unmatched }.
       *[other] Die Liste hat { $count } Einträge. Ohne Treffer: { $unmatched }.
    }
search-list-heading = „{ $value }“ wurde als Überschrift verstanden und nicht gesucht.
search-list-other-text =
    { $count ->
        [one] In { $count } Zeile wurde der Text neben einem Domainnamen, einer E-Mail- oder IP-Adresse oder einer Nummer nicht gesucht. Schreiben Sie ihn dafür in eine eigene Zeile.
       *[other] In { $count } Zeilen wurde der Text neben einem Domainnamen, einer E-Mail- oder IP-Adresse oder einer Nummer nicht gesucht. Schreiben Sie ihn dafür in eine eigene Zeile.
    }
search-list-kind-domain = Als Domains dieser Registry verstanden: { $count }
search-list-kind-ns = Namen außerhalb dieser Registry, als Nameserver gesucht: { $count }
search-list-kind-email = Als E-Mail-Adressen verstanden: { $count }
search-list-kind-ip = Als IP-Adressen von Nameservern verstanden: { $count }
search-list-kind-phone = Als Telefon- oder Faxnummern verstanden: { $count }
search-list-kind-words = Als ganze Wörter aus Name und Anschrift eines Kontakts verstanden: { $count }
search-list-unmatched = Davon ohne Treffer: { $count }

## A record

search-record-title = Suche: ein Datensatz
search-back = Zurück zu den Ergebnissen
search-record-hint = Protokolliert unter „{ $purpose }“. Wählen Sie einen unterstrichenen Wert, um alles mit demselben Wert zu finden.
search-record-not-in-dns = Nicht im DNS.
search-record-domain = Domain
search-record-application = Antrag
search-record-id = ID
search-record-state = Zustand
search-record-variants = Varianten
search-record-reseller = Reseller
search-record-ds = DS
search-record-dnssec = DNSSEC
search-record-signed = signiert
search-record-unsigned = nicht signiert
search-record-phase = Phase
search-record-intended-use = Geplante Nutzung
search-record-name-servers = Nameserver
search-record-none = Keine
search-record-name = Name
search-record-address = Anschrift
search-record-phone = Telefon
search-record-fax = Fax
search-record-phone-extension = Durchwahl
search-record-fax-extension = Fax-Durchwahl
search-record-validation = Validierung
search-record-eligibility = Berechtigung
search-record-reachability = Erreichbarkeit
search-date-created = Erstellt
search-date-transferred = Transferiert
search-date-updated = Geändert
search-date-expires = Ablauf
search-date-delete-requested = Löschung beantragt
search-date-deactivates = Deaktivierung
search-date-deletes = Löschung
search-date-releases = Freigabe
search-date-published-from = Veröffentlicht ab
search-date-published-until = Veröffentlicht bis

## Mistakes in a query

search-error-length = Die Abfrage ist länger als { $limit } Zeichen. Teilen Sie sie auf, oder suchen Sie mit einer Liste.
search-error-terms = Die Abfrage hat mehr als { $limit } Begriffe oder Wörter. Kürzen Sie sie, oder suchen Sie mit einer Liste.
search-error-depth = Klammern und NOT sind tiefer als { $limit } Ebenen verschachtelt.
search-error-quote = Ein Anführungszeichen wird nicht geschlossen.
search-error-open-bracket = Eine Klammer wird nicht geschlossen.
search-error-closing-bracket = Zu einer schließenden Klammer fehlt die öffnende.
search-error-keyword = AND und OR stehen zwischen zwei Begriffen. Um das Wort zu suchen, setzen Sie es in Anführungszeichen.
search-error-no-term = Es fehlt ein Begriff, etwa name:meier.
search-error-field = „{ $value }“ ist kein Feld; es gibt { $fields }.
search-error-role = „{ $value }“ ist keine Rolle; es gibt holder, admin, tech und billing.
search-error-role-field = { $field } ist kein Feld eines Kontakts; schreiben Sie es ohne Rolle.
search-error-comparison = Nur Daten lassen sich mit < und > vergleichen; schreiben Sie { $field }:WERT.
search-error-no-value = Für { $field } fehlt der Suchwert.
search-error-ip = „{ $value }“ ist keine IP-Adresse und kein Bereich; schreiben Sie etwa 192.0.2.1 oder 192.0.2.0/24.
search-error-status = „{ $value }“ ist kein EPP-Status; schreiben Sie etwa clientHold oder pendingDelete.
search-error-date = „{ $value }“ ist kein Datum; schreiben Sie 2026, 2026-03 oder 2026-03-04, das Jahr zuerst.
search-error-date-order = „{ $value }“ endet vor dem Beginn; setzen Sie das frühere Datum nach vorn.

## Mistakes in a list

search-error-list-empty = Die Liste enthält nichts zum Suchen. Fügen Sie sie ein, oder wählen Sie eine Datei.
search-error-list-twice = Es gibt eine eingefügte Liste und eine Datei. Senden Sie jeweils nur eine.
search-error-list-length = Die Liste hat mehr als { $limit } Einträge. Es wurde nichts gesucht; teilen Sie sie auf.
search-error-list-line = Zeile { $line } hat mehr als { $limit } Zeichen. Schreiben Sie jeden Namen und jede Adresse in eine eigene Zeile.
search-error-list-size = Die Liste ist größer als { $limit } MiB. Entfernen Sie unnötige Spalten, oder teilen Sie sie auf.
search-error-list-file = Die Datei ist kein reiner Text. Speichern Sie sie als CSV oder Text, und senden Sie sie erneut.
search-error-upload = Die Liste ist nicht vollständig oder nicht rechtzeitig angekommen. Senden Sie sie erneut.

## Other refusals

search-error-not-officer = Die Suche ist Konten von Strafverfolgung und Sicherheitsteams vorbehalten.
search-error-no-purpose = Geben Sie einen Zweck oder ein Aktenzeichen an.
search-error-long-purpose = Geben Sie den Zweck in höchstens { $limit } Zeichen an.
search-error-quota = Das Abfragelimit Ihres Kontos ist überschritten. Versuchen Sie es nach { $until } wieder.
search-error-unrecorded = Die Abfrage kann gerade nicht protokolliert werden und wird deshalb nicht beantwortet.
search-error-gone = Diese Suche ist nicht mehr gespeichert oder gehört zu einer anderen Sitzung. Suchen Sie erneut.
search-error-cursor = Diese Seite gehört nicht zu dieser Suche. Beginnen Sie wieder auf der ersten Seite.
search-error-name = „{ $value }“ ist kein Domainname.
search-error-not-registered = Dieser Name ist derzeit nicht registriert.
search-error-no-application = Die Registry führt diesen Antrag nicht mehr.
search-error-format = Exportieren Sie als csv oder json.
search-error-export-size = Es gibt { $count } Ergebnisse, ein Export fasst { $limit }. Grenzen Sie die Suche ein.
search-error-starting = Der Dienst startet. Versuchen Sie es gleich noch einmal.
search-error-busy = Zu viele Suchen warten. Versuchen Sie es gleich noch einmal.
search-error-timeout = Die Suche hat zu lange gedauert. Versuchen Sie es erneut, oder mit weniger Begriffen.
search-error-failed = Die Suche ist fehlgeschlagen. Die Ursache steht im Protokoll des Betreibers.

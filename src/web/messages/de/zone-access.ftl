### Translated from English by a machine.

zone-access-lead = Erhalten Sie täglich eine Kopie einer Zone, für Sicherheitsarbeit, Forschung und andere rechtmäßige Zwecke.
zone-access-terms = Bedingungen für den Zonenzugang
zone-access-logged-in = Angemeldet als { $name }
zone-access-get-account = Um ein Konto zu erhalten, schreiben Sie der Registry.
zone-access-wrong-role = Dieses Konto gilt nicht für den Zonenzugang. Bitten Sie die Registry, es dafür freizuschalten.

## The user's grants

zone-access-yours = Ihre Zonen
zone-access-status-pending = Ausstehend
zone-access-status-approved = Genehmigt
zone-access-status-denied = Abgelehnt
zone-access-status-revoked = Widerrufen
zone-access-status-expired = Abgelaufen
zone-access-status-canceled = Zurückgezogen
zone-access-runs-until = Gilt bis { $date }.
zone-access-renewal-asked = Sie haben eine Verlängerung beantragt.
zone-access-received = Die Registry hat Ihren Antrag erhalten.
zone-access-ask-again = Sie können unten einen neuen Antrag stellen.
zone-access-note = Mitteilung der Registry: { $note }
zone-access-terms-changed = Die Bedingungen haben sich geändert. Akzeptieren Sie sie, um herunterzuladen.
zone-access-read-terms = Bedingungen lesen
zone-access-accept = Bedingungen akzeptieren
zone-access-download = Herunterladen
zone-access-download-again = Sie können diese Zone ab { $time } wieder herunterladen.
zone-access-withdraw = Antrag zurückziehen
zone-access-renew = Verlängerung beantragen
zone-access-quota =
    { $count ->
        [one] Sie dürfen jede Zone einmal in { $hours } Stunden herunterladen.
       *[other] Sie dürfen jede Zone { $count }-mal in { $hours } Stunden herunterladen.
    }
zone-access-client = Ein CZDS-Client funktioniert ebenfalls: Geben Sie { $url } als Basis-URL an, auch für die Anmeldung.

## The form for a request

zone-access-ask = Zugang beantragen
zone-access-zones = Zonen
zone-access-reason = Wofür werden Sie die Daten verwenden?
zone-access-name = Ihr Name
zone-access-organization = Organisation, falls vorhanden
zone-access-address = Postanschrift
zone-access-email = E-Mail-Adresse
zone-access-phone = Telefonnummer
zone-access-i-accept = Ich akzeptiere die Bedingungen.
zone-access-send = Antrag senden

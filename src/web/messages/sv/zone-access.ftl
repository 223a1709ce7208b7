### Translated from English by a machine.

zone-access-lead = Hämta en daglig kopia av en zon, för säkerhetsarbete, forskning och andra lagliga ändamål.
zone-access-terms = Villkor för zonåtkomst
zone-access-logged-in = Inloggad som { $name }
zone-access-get-account = Skriv till registret för att få ett konto.
zone-access-wrong-role = Kontot gäller inte för zonåtkomst. Be registret att lägga till det.

## The user's grants

zone-access-yours = Dina zoner
zone-access-status-pending = Väntar
zone-access-status-approved = Beviljad
zone-access-status-denied = Avslagen
zone-access-status-revoked = Indragen
zone-access-status-expired = Utgången
zone-access-status-canceled = Återkallad
zone-access-runs-until = Gäller till { $date }.
zone-access-renewal-asked = Du har begärt förlängning.
zone-access-received = Registret har tagit emot din begäran.
zone-access-ask-again = Du kan begära åtkomst igen nedan.
zone-access-note = Registret meddelar: { $note }
zone-access-terms-changed = Villkoren har ändrats. Godkänn dem för att hämta.
zone-access-read-terms = Läs villkoren
zone-access-accept = Godkänn villkoren
zone-access-download = Hämta
zone-access-download-again = Du kan hämta zonen igen från { $time }.
zone-access-withdraw = Återkalla begäran
zone-access-renew = Begär förlängning
zone-access-quota =
    { $count ->
        [one] Du får hämta varje zon en gång på { $hours } timmar.
       *[other] Du får hämta varje zon { $count } gånger på { $hours } timmar.
    }
zone-access-client = En CZDS-klient fungerar också: ange { $url } som bas-URL, även för inloggningen.

## The form for a request

zone-access-ask = Begär åtkomst
zone-access-zones = Zoner
zone-access-reason = Vad ska du använda uppgifterna till?
zone-access-name = Ditt namn
zone-access-organization = Eventuell organisation
zone-access-address = Postadress
zone-access-email = E-postadress
zone-access-phone = Telefonnummer
zone-access-i-accept = Jag godkänner villkoren.
zone-access-send = Skicka begäran

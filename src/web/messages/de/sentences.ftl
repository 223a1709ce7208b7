### Translated from English by a machine.

## Texts that reach a page from a profile or another module. Each is found by its English wording.


## Why a name is not in the DNS

sentence-hold = Der Registrar oder die Registry hat den Namen ausgesetzt.
sentence-deactivated = Der Zeitpunkt seiner Deaktivierung ist erreicht.
sentence-verification-pending = Die Angaben des Inhabers müssen noch geprüft werden.
sentence-pending-create = Die Registrierung ist noch nicht abgeschlossen.
sentence-deleted = Der Name wurde gelöscht und wartet auf Wiederherstellung oder Freigabe.
sentence-holder-blocked = Die Registry hat die Namen des Inhabers gesperrt.
sentence-too-few-name-servers = Der Name hat weniger Nameserver, als die Registry verlangt.
sentence-occluded = Ein übergeordneter Name ist delegiert, daher ist diese Zone nicht mehr zuständig.
sentence-rule = Eine Regel dieser Registry schließt den Namen aus.
sentence-suffix = Der Name ist eine Ebene, unter der andere Namen registriert werden.

## Why a name cannot be registered

sentence-beneath = Er liegt unter einem registrierten Namen.
sentence-level = Er liegt auf keiner Ebene, auf der registriert wird.
sentence-character = Er enthält ein Zeichen, das die Registry nicht erlaubt.
sentence-character-place = Er enthält ein Zeichen an einer Stelle, an der die Registry es nicht erlaubt.
sentence-idn-tables = Keine der IDN-Tabellen der Registry erlaubt ihn.
sentence-not-idna = Er ist kein gültiger internationalisierter Name.
sentence-underscore = Er enthält einen Unterstrich oder beginnt oder endet mit einem Bindestrich.
sentence-outer-hyphen = Er beginnt oder endet mit einem Bindestrich.
sentence-inner-hyphens = Er hat Bindestriche an der 3. und 4. Stelle.

## The meanings in the built-in profiles

sentence-disputed = Um den Namen läuft ein Streitverfahren.
sentence-expired = Der Name ist abgelaufen.
sentence-not-renewed = Der Name wurde nicht rechtzeitig verlängert.
sentence-quarantine = Der Name ist gelöscht und kann bald wieder registriert werden.
sentence-to-be-deleted = Der Name ist nicht mehr im DNS und wird gelöscht.
sentence-holder-unproved = Der Inhaber hat seine Identität nicht nachgewiesen, daher hat die Registry den Namen ausgesetzt.
sentence-not-delegated = Die Registry delegiert den Namen zurzeit nicht.
sentence-marked-inactive = Die Registry hat den Namen als inaktiv markiert.
sentence-holder-frozen = Die Registry prüft den Inhaber und erlaubt so lange keine Änderung.

## Why zone access refuses a request

sentence-file-not-made = Die Datei ist noch nicht erstellt.
sentence-accept-new-terms = Akzeptieren Sie zuerst die neuen Bedingungen.
sentence-accept-terms = Lesen und akzeptieren Sie zuerst die geltenden Bedingungen.
sentence-give-reason = Geben Sie einen Grund für den Antrag an.
sentence-give-details = Geben Sie Ihren Namen, Ihre Postanschrift, E-Mail-Adresse und Telefonnummer an.
sentence-choose-zones = Wählen Sie eine oder mehrere der angebotenen Zonen.
sentence-zone-access-unavailable = Der Zonenzugang ist nicht verfügbar. Versuchen Sie es gleich noch einmal.

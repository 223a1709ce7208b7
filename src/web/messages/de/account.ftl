### Translated from English by a machine.

## The log-in page

account-title = Ihr Konto
account-audience = Melden Sie sich an, um Ihr Passwort zu ändern oder einen zweiten Faktor einzurichten.
account-log-in-title = { $page }: Anmeldung
account-logged-in = Angemeldet als { $account }.
account-error-absent = Melden Sie sich zuerst an.
account-error-invalid = Das Konto, das Passwort oder der Code ist falsch.
account-error-session-ended = Ihre Sitzung ist beendet. Melden Sie sich erneut an.
account-error-stale-form = Das Formular ist veraltet oder stammt von einer anderen Website. Laden Sie die Seite neu.
account-error-suspended = Dieses Konto ist gesperrt. Wenden Sie sich an die Registry.
account-error-expired = Dieses Konto ist abgelaufen. Bitten Sie die Registry um eine Verlängerung.
account-error-unavailable = Die Zugangsdaten können gerade nicht geprüft werden. Versuchen Sie es gleich noch einmal.
account-error-locked-out = Zu viele fehlgeschlagene Anmeldungen. Versuchen Sie es ab { $until } wieder, oder bitten Sie die Registry, die Sperre aufzuheben.

## Both forms

account-present-password = Aktuelles Passwort
account-present-code = Code aus Ihrer bisherigen App
account-present-code-hint = jeder Code gilt nur einmal
account-cancel = Abbrechen
account-error-present = Das aktuelle Passwort oder der Code ist falsch. Es wurde nichts geändert.

## The password

account-password-change = Passwort ändern
account-password-effect = Ein neues Passwort meldet Ihre anderen Browser ab und macht Ihre Tokens ungültig.
account-password-changed = Ihr Passwort wurde geändert.
account-new-password = Neues Passwort
account-new-password-hint = mindestens { $least } Zeichen
account-repeated-password = Neues Passwort wiederholen
account-save = Speichern
account-error-repeat = Die beiden neuen Passwörter stimmen nicht überein. Geben Sie sie erneut ein.
account-error-unfit = Das neue Passwort muss eine Zeile mit mindestens { $least } Zeichen und höchstens 1024 Bytes sein.

## The second factor

account-totp = Zweiter Faktor
account-totp-on = Eingeschaltet. Jede Anmeldung braucht einen Code aus Ihrer Authentifizierungs-App. Wenn Sie die App verlieren, wenden Sie sich an die Registry.
account-totp-off = Ausgeschaltet. Ihr Passwort allein öffnet dieses Konto.
account-totp-enrol = Authentifizierungs-App einrichten
account-totp-replace = Zu einer anderen Authentifizierungs-App wechseln
account-totp-effect = Bis Sie mit einem Code bestätigen, ändert sich nichts. Danach braucht jede Anmeldung einen Code; ein Programm, das nur Ihr Passwort sendet, funktioniert dann nicht mehr.
account-totp-scan = 1. Mit der App scannen
account-totp-image = Ein QR-Code mit dem unten stehenden Schlüssel
account-totp-open = App auf diesem Gerät öffnen
account-totp-key = Oder geben Sie diesen Schlüssel in die App ein:
account-totp-confirm = 2. Bestätigen
account-new-code = Die sechs Ziffern, die die App jetzt zeigt
account-totp-turn-on = Einschalten
account-totp-enrolled = Ihre Authentifizierungs-App ist eingerichtet. Sie brauchen sie zum Anmelden.
account-error-new-code = Der Code passt nicht zu diesem Schlüssel. Prüfen Sie die Uhr des Geräts und versuchen Sie den nächsten Code. Es wurde nichts geändert.

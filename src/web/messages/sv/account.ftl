### Translated from English by a machine.

## The log-in page

account-title = Ditt konto
account-audience = Logga in för att byta lösenord eller lägga till en andra faktor.
account-log-in-title = { $page }: logga in
account-logged-in = Inloggad som { $account }.
account-error-absent = Logga in först.
account-error-invalid = Kontot, lösenordet eller koden är fel.
account-error-session-ended = Din session har avslutats. Logga in igen.
account-error-stale-form = Formuläret är inaktuellt eller kom från en annan webbplats. Ladda om sidan.
account-error-suspended = Kontot är avstängt. Kontakta registret.
account-error-expired = Kontot har gått ut. Be registret att förlänga det.
account-error-unavailable = Inloggningsuppgifterna kan inte kontrolleras just nu. Försök igen om en stund.
account-error-locked-out = För många misslyckade inloggningar. Försök igen { $until }, eller be registret att häva spärren.

## Both forms

account-present-password = Nuvarande lösenord
account-present-code = Kod från din nuvarande app
account-present-code-hint = varje kod gäller bara en gång
account-cancel = Avbryt
account-error-present = Det nuvarande lösenordet eller koden är fel. Inget har ändrats.

## The password

account-password-change = Byt lösenord
account-password-effect = Ett nytt lösenord loggar ut dina andra webbläsare och gör dina token ogiltiga.
account-password-changed = Ditt lösenord har bytts.
account-new-password = Nytt lösenord
account-new-password-hint = minst { $least } tecken
account-repeated-password = Upprepa det nya lösenordet
account-save = Spara
account-error-repeat = De två nya lösenorden skiljer sig åt. Skriv dem igen.
account-error-unfit = Det nya lösenordet måste vara en rad med minst { $least } tecken och högst 1024 byte.

## The second factor

account-totp = Andra faktor
account-totp-on = På. Varje inloggning kräver en kod från din autentiseringsapp. Kontakta registret om du förlorar appen.
account-totp-off = Av. Lösenordet räcker för att öppna kontot.
account-totp-enrol = Ställ in en autentiseringsapp
account-totp-replace = Byt till en annan autentiseringsapp
account-totp-effect = Inget ändras förrän du bekräftar med en kod. Därefter kräver varje inloggning en kod, så ett program som bara skickar ditt lösenord slutar fungera.
account-totp-scan = 1. Skanna med appen
account-totp-image = En QR-kod som innehåller nyckeln nedan
account-totp-open = Öppna appen på den här enheten
account-totp-key = Eller skriv in den här nyckeln i appen:
account-totp-confirm = 2. Bekräfta
account-new-code = De sex siffror som appen visar nu
account-totp-turn-on = Slå på
account-totp-enrolled = Din autentiseringsapp är klar. Du behöver den för att logga in.
account-error-new-code = Koden passar inte nyckeln. Kontrollera enhetens klocka och försök med nästa kod. Inget har ändrats.

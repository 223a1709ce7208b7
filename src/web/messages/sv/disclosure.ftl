## The procedure

disclosure-title = Begär ut kontaktuppgifter
disclosure-link = Begär ut uppgifter som inte visas
disclosure-intro = Registret publicerar inte alla kontaktuppgifter för en domän. Om du har laglig grund att få dem kan du begära ut dem här.
disclosure-procedure = Så går det till
disclosure-step-confirm = Du skickar formuläret och bekräftar din e-postadress inom { $time }. Då räknas begäran som mottagen, och vi bekräftar det via e-post.
disclosure-step-answer = Vi svarar inom { $time }, eller inom { $urgent } om begäran är brådskande. Vi kan be dig om mer information.
disclosure-step-decision = En person väger dina skäl mot de berördas rättigheter. Om du inte får allt du har begärt talar vi om varför.
disclosure-step-fetch = Du ser beviljade uppgifter via en länk som gäller i { $time }. Vi skickar dem aldrig via e-post.
disclosure-records = Vi sparar din begäran och din IP-adress i { $time } efter att den har avslutats. Varje utlämnande förs också in i en granskningslogg, med din e-postadress och IP-adress.
disclosure-notice-usual = Vi meddelar normalt de berörda att deras uppgifter har lämnats ut.
disclosure-notice-possible = Vi kan meddela de berörda att deras uppgifter har lämnats ut.
disclosure-hours = { $count ->
    [one] { $count } timme
   *[other] { $count } timmar
}
disclosure-days = { $count ->
    [one] { $count } dag
   *[other] { $count } dagar
}

## The form

disclosure-what = Vad du begär
disclosure-domain = Domännamn
disclosure-roles = Kontakter
disclosure-role-registrant = Innehavare
disclosure-role-admin = Administrativ kontakt
disclosure-role-tech = Teknisk kontakt
disclosure-role-billing = Fakturakontakt
disclosure-fields = Uppgifter
disclosure-fields-hint = Begär bara det du behöver.
disclosure-field-name = Namn
disclosure-field-organization = Organisation
disclosure-field-address = Postadress
disclosure-field-phone = Telefon
disclosure-field-fax = Fax
disclosure-field-email = E-postadress
disclosure-who = Vem du är
disclosure-kind = Typ av sökande
disclosure-kind-choose = Välj
disclosure-kind-law-enforcement = Brottsbekämpande myndighet
disclosure-kind-authority = Domstol eller annan myndighet
disclosure-kind-security = CSIRT eller säkerhetsteam
disclosure-kind-business = Företag eller annan organisation
disclosure-kind-individual = Privatperson
disclosure-organization-hint = Krävs om du inte är privatperson.
disclosure-represents = Ombud för
disclosure-represents-hint = Om du företräder någon annan, ange vem och din fullmakt.
disclosure-email-hint = Vårt svar skickas till den här adressen.
disclosure-optional = Frivilligt.
disclosure-why = Varför du behöver uppgifterna
disclosure-legal-basis = Rättslig grund
disclosure-legal-basis-hint = Den lag, det beslut eller den rättighet som du åberopar.
disclosure-grounds = Skäl
disclosure-grounds-hint = Vad som har hänt, och varför du behöver just de här uppgifterna.
disclosure-urgent = Begäran är brådskande: det finns en överhängande fara för liv, för allvarlig skada, för kritisk infrastruktur eller för att ett barn utnyttjas.
disclosure-urgency = Skäl till brådskan
disclosure-urgency-hint = Bara för en brådskande begäran.
disclosure-secrecy = Jag ber att de berörda inte underrättas. Varför framgår av mina skäl.
disclosure-affirmations = Försäkran
disclosure-good-faith = Jag gör denna begäran i god tro, och mina uppgifter är sanna.
disclosure-lawful-use = Jag kommer att behandla uppgifterna lagligt och bara för det ändamål jag har angett.
disclosure-send = Skicka begäran
disclosure-problem-required = Fyll i det här fältet.
disclosure-problem-domain = Ange ett domännamn i någon av registrets zoner.
disclosure-problem-choose = Välj minst ett alternativ.
disclosure-problem-email = Ange en e-postadress, utan å, ä eller ö före @.
disclosure-problem-urgent = Kryssa i rutan, eller lämna skälet till brådskan tomt.
disclosure-problem-affirm = Vi kan bara ta emot din begäran om du intygar detta.
disclosure-sent-title = Kontrollera din e-post
disclosure-sent = Öppna länken som vi skickar till din adress och bekräfta din begäran inom { $time }. Fram till dess ser ingen den.
disclosure-sent-no-mail = Om inget kommer, titta i skräpposten. Vi skickar inget till en adress som redan har { $count } obekräftade ärenden. Bekräfta i så fall dem och skicka denna begäran igen.

## One request

disclosure-request-title = Begäran { $id }
disclosure-request = Begäran
disclosure-status-unconfirmed = Inte bekräftad än
disclosure-status-pending = Under prövning
disclosure-status-awaiting-reply = Väntar på svar
disclosure-status-approved = Beviljad
disclosure-status-partly-approved = Delvis beviljad
disclosure-status-denied = Avslagen
disclosure-status-withdrawn = Återtagen
disclosure-status-revoked = Beviljandet återkallat
disclosure-history = Historik
disclosure-event-confirmed = Mottagen
disclosure-event-asked = Fråga från registret
disclosure-event-replied = Svar från den sökande
disclosure-event-approved = Beviljande
disclosure-event-denied = Avslag
disclosure-event-withdrawn = Återtagen
disclosure-event-revoked = Beviljandet återkallat
disclosure-event-fetched = Uppgifterna visades
disclosure-confirm-text = Någon angav din e-postadress för denna begäran { $time }. Bekräfta bara om det var du. Annars behöver du inte göra något, så raderas den.
disclosure-confirm = Bekräfta begäran
disclosure-pending-text = Vi har tagit emot din begäran. Vi ska svara senast { $time } och meddelar dig via e-post.
disclosure-withdraw = Återta begäran
disclosure-question = Vår fråga
disclosure-reply = Ditt svar
disclosure-send-reply = Skicka svaret
disclosure-outcome = Resultat
disclosure-fetch-text = Du kan se uppgifterna till { $time }. Varje visning loggas, så skicka inte länken vidare.
disclosure-fetch = Visa uppgifterna
disclosure-other-link = För att se uppgifterna öppnar du länken i vårt meddelande om beviljandet före { $time }.
disclosure-data-recorded = Detta är de beviljade uppgifterna för { $domain }. Utlämnandet har loggats. Använd dem bara för det ändamål du har angett.
disclosure-data-empty = Uppgift saknas.
disclosure-no-contact = Domänen har ingen sådan kontakt.
disclosure-new-request = Gör en ny begäran

## Refusals

disclosure-error-form = Begäran har inte skickats. Rätta de markerade fälten nedan.
disclosure-error-cross-site = Formuläret kom från en annan webbplats och har inte skickats. Om du vill göra denna begäran, skicka den härifrån.
disclosure-error-not-encrypted = Anslutningen är inte krypterad. Öppna sidan över HTTPS.
disclosure-error-quota = För många ärenden har kommit från ditt nätverk. Försök igen senare eller kontakta registret.
disclosure-error-unavailable = Det går inte just nu. Försök igen senare eller kontakta registret.
disclosure-error-not-found = Länken leder inte till någon begäran. Den kan vara ofullständig, eller så har begäran raderats.
disclosure-error-already = Det går inte i ärendets nuvarande läge. Inget har ändrats.
disclosure-error-text-missing = Inget har skickats, eftersom texten är tom.
disclosure-error-too-long = Texten är för lång. Korta den.
disclosure-error-scope = För att bevilja kryssar du i minst en av de begärda kontakterna och en av de begärda uppgifterna.
disclosure-error-not-registered = Domänen är inte registrerad, så det finns inget att lämna ut.
disclosure-error-warnings = En kontakt är skyddad eller har ändrats sedan begäran gjordes. För att ändå bevilja kryssar du i att du har sett varningarna.
disclosure-error-outdated = Kontakterna har ändrats sedan du öppnade sidan, så inget beviljades. Granska registreringen igen.
disclosure-error-expired = Länken till uppgifterna har gått ut eller använts för många gånger. Gör en ny begäran om du fortfarande behöver dem.
disclosure-error-changed = Registreringen har ändrats sedan beviljandet, som därför inte längre gäller. Gör en ny begäran om du fortfarande behöver uppgifterna.

## The reviewers' pages

review-title = Ärenden om utlämnande
review-logged-in = Inloggad som { $name }
review-error-no-reviewer = Det här kontot får inte pröva ärenden.
review-error-not-found = Det finns ingen begäran med den referensen.
review-open = Öppna, efter tidsfrist
review-none-open = Ingen begäran väntar på svar.
review-more = Fler ärenden är öppna. De visas här när dessa har besvarats.
review-closed = Nyligen avslutade
review-reference = Referens
review-due = Tidsfrist
review-closed-at = Avslutad
review-requester = Sökande
review-status = Status
review-urgent = Brådskande
review-overdue = Försenad
review-due-soon = Förfaller snart
review-find-label = Öppna en begäran med dess referens
review-find = Öppna
review-back = Alla ärenden
review-undelivered = Meddelandet ”{ $subject }” kunde inte levereras.
review-sent-from = Skickad från
review-unverified = Bara e-postadressen är verifierad. Allt annat är den sökandes egna uppgifter.
review-registration = Registreringen just nu
review-persons = { $count ->
    [one] { $count } fysisk person
   *[other] { $count } fysiska personer
}
review-organizations = { $count ->
    [one] { $count } organisation
   *[other] { $count } organisationer
}
review-lacks-address = Det finns ingen e-postadress att underrätta.
review-restricted = Varning: registret har skyddat den här kontakten.
review-changed = Varning: detta har ändrats sedan begäran gjordes.
review-decision = Ditt beslut
review-approve-roles = Kontakter att lämna ut
review-approve-fields = Uppgifter att lämna ut
review-secrecy = Den sökande ber att de berörda inte underrättas.
review-notify = Underrätta de berörda via e-post när deras uppgifter visas första gången.
review-despite-warnings = Jag har sett varningarna om kontakterna.
review-text = Dina skäl, eller din fråga
review-text-hint = Den sökande läser detta, så nämn ingen kontakt.
review-text-needed = Det krävs för allt utom ett fullt beviljande.
review-approve = Bevilja det ikryssade
review-ask = Be om mer information
review-deny = Avslå
review-approval = Beviljandet
review-expires = Gäller till
review-notifies = De berörda underrättas när deras uppgifter visas första gången.
review-notifies-not = De berörda underrättas inte.
review-revoke-text = Dina skäl för att återkalla det
review-revoke = Återkalla beviljandet

## The mails. A link follows each text. Each can use $id, the request's reference.

disclosure-mail-confirm-subject = Bekräfta din begäran om kontaktuppgifter
disclosure-mail-confirm =
    Någon har begärt ut kontaktuppgifter för en domän och angett den här
    e-postadressen. Om det inte var du behöver du inte göra något, så
    raderas begäran.

    Om det var du, bekräfta begäran före { $time }:
disclosure-mail-received-subject = Vi har tagit emot din begäran { $id }
disclosure-mail-received =
    Vi har tagit emot din begäran { $id } om kontaktuppgifter. Vi ska
    svara senast { $time }.

    Du kan följa ärendet här. Skicka inte länken vidare.
disclosure-mail-asked-subject = En fråga om din begäran { $id }
disclosure-mail-asked =
    Vi behöver mer information för att avgöra din begäran { $id }. Läs
    och besvara vår fråga här:
disclosure-mail-approved-subject = Din begäran { $id } är beviljad
disclosure-mail-approved =
    Vi har beviljat din begäran { $id }. Länken visar uppgifterna till
    { $time }. Skicka den inte vidare.
disclosure-mail-partly-subject = Din begäran { $id } är delvis beviljad
disclosure-mail-partly =
    Vi har delvis beviljat din begäran { $id }. Länken visar våra skäl,
    och uppgifterna till { $time }. Skicka den inte vidare.
disclosure-mail-denied-subject = Din begäran { $id } är avslagen
disclosure-mail-denied =
    Vi har avslagit din begäran { $id }. Du kan läsa våra skäl här:
disclosure-mail-revoked-subject = Beviljandet av din begäran { $id } är återkallat
disclosure-mail-revoked =
    Vi har återkallat beviljandet av din begäran { $id }. Du kan läsa
    våra skäl här:
disclosure-mail-review-subject = Begäran { $id } behöver prövas
disclosure-mail-urgent-subject = Brådskande: begäran { $id } behöver prövas
disclosure-mail-review =
    Begäran { $id } om utlämnande är ny, eller så har den sökande
    svarat. Svar ska lämnas senast { $time }.
disclosure-mail-told-subject = Dina kontaktuppgifter för { $domain } har lämnats ut
disclosure-mail-told =
    Du är kontakt för { $domain }. Efter prövning av en motiverad
    begäran har vi lämnat ut kontaktuppgifter om dig som kanske inte är
    offentliga. Skriv till oss och ange referensen { $id } om du vill
    veta mer.

    Den här sidan beskriver hur vi hanterar sådana ärenden:

## The procedure

disclosure-title = Kontaktdaten anfragen
disclosure-link = Nicht angezeigte Daten anfragen
disclosure-intro = Die Registry veröffentlicht nicht alle Kontaktdaten einer Domain. Wenn Sie sie aus einem rechtmäßigen Grund benötigen, können Sie sie hier anfragen.
disclosure-procedure = So läuft es ab
disclosure-step-confirm = Sie senden dieses Formular ab und haben { $time } Zeit, Ihre E-Mail-Adresse zu bestätigen. Damit gilt Ihre Anfrage als eingegangen, und wir bestätigen den Eingang per E-Mail.
disclosure-step-answer = Unsere Antwortfrist beträgt { $time }, bei dringenden Anfragen { $urgent }. Wir können weitere Angaben von Ihnen erbitten.
disclosure-step-decision = Ein Mensch wägt Ihre Gründe gegen die Rechte der Betroffenen ab. Wenn Sie nicht alles Angefragte erhalten, nennen wir Ihnen die Gründe.
disclosure-step-fetch = Freigegebene Daten sehen Sie über einen Link, der { $time } gültig ist. Wir versenden sie nie per E-Mail.
disclosure-records = Wir bewahren Ihre Anfrage und Ihre IP-Adresse nach dem Abschluss { $time } lang auf. Jede Offenlegung wird außerdem mit Ihrer E-Mail- und IP-Adresse protokolliert.
disclosure-notice-usual = In der Regel teilen wir den Betroffenen mit, dass ihre Daten offengelegt wurden.
disclosure-notice-possible = Wir können den Betroffenen mitteilen, dass ihre Daten offengelegt wurden.
disclosure-hours = { $count ->
    [one] { $count } Stunde
   *[other] { $count } Stunden
}
disclosure-days = { $count ->
    [one] { $count } Tag
   *[other] { $count } Tage
}

## The form

disclosure-what = Was Sie anfragen
disclosure-domain = Domainname
disclosure-roles = Kontakte
disclosure-role-registrant = Inhaber
disclosure-role-admin = Administrativer Kontakt
disclosure-role-tech = Technischer Kontakt
disclosure-role-billing = Rechnungskontakt
disclosure-fields = Daten
disclosure-fields-hint = Fragen Sie nur an, was Sie benötigen.
disclosure-field-name = Name
disclosure-field-organization = Organisation
disclosure-field-address = Postanschrift
disclosure-field-phone = Telefon
disclosure-field-fax = Fax
disclosure-field-email = E-Mail-Adresse
disclosure-who = Wer Sie sind
disclosure-kind = Art des Antragstellers
disclosure-kind-choose = Bitte wählen
disclosure-kind-law-enforcement = Strafverfolgungsbehörde
disclosure-kind-authority = Gericht oder andere Behörde
disclosure-kind-security = CSIRT oder Sicherheitsteam
disclosure-kind-business = Unternehmen oder andere Organisation
disclosure-kind-individual = Privatperson
disclosure-organization-hint = Erforderlich, außer für Privatpersonen.
disclosure-represents = Im Auftrag von
disclosure-represents-hint = Wenn Sie für andere handeln, nennen Sie diese und Ihre Vollmacht.
disclosure-email-hint = Unsere Antwort geht an diese Adresse.
disclosure-optional = Freiwillig.
disclosure-why = Warum Sie die Daten benötigen
disclosure-legal-basis = Rechtsgrundlage
disclosure-legal-basis-hint = Das Gesetz, die Anordnung oder das Recht, auf das Sie sich stützen.
disclosure-grounds = Begründung
disclosure-grounds-hint = Was geschehen ist und warum Sie gerade diese Daten benötigen.
disclosure-urgent = Die Anfrage ist dringend: Es droht unmittelbar Lebensgefahr, eine schwere Verletzung, Schaden an kritischer Infrastruktur oder die Ausbeutung eines Kindes.
disclosure-urgency = Grund der Dringlichkeit
disclosure-urgency-hint = Nur bei einer dringenden Anfrage.
disclosure-secrecy = Ich bitte darum, die Betroffenen nicht zu benachrichtigen. Der Grund steht in meiner Begründung.
disclosure-affirmations = Erklärungen
disclosure-good-faith = Ich stelle diese Anfrage in gutem Glauben, und meine Angaben sind wahr.
disclosure-lawful-use = Ich werde die Daten rechtmäßig und nur für den genannten Zweck verarbeiten.
disclosure-send = Anfrage senden
disclosure-problem-required = Füllen Sie dieses Feld aus.
disclosure-problem-domain = Geben Sie einen Domainnamen in einer Zone dieser Registry an.
disclosure-problem-choose = Wählen Sie mindestens eine Option.
disclosure-problem-email = Geben Sie eine E-Mail-Adresse an, ohne Umlaute vor dem @.
disclosure-problem-urgent = Kreuzen Sie dies an, oder lassen Sie den Grund der Dringlichkeit leer.
disclosure-problem-affirm = Ohne diese Erklärung können wir Ihre Anfrage nicht annehmen.
disclosure-sent-title = Prüfen Sie Ihr Postfach
disclosure-sent = Öffnen Sie den Link, den wir an Ihre Adresse senden, und bestätigen Sie Ihre Anfrage. Dafür haben Sie { $time } Zeit. Bis dahin sieht sie niemand.
disclosure-sent-no-mail = Wenn keine E-Mail ankommt, sehen Sie im Spam-Ordner nach. An eine Adresse mit bereits { $count } unbestätigten Anfragen senden wir keine. Bestätigen Sie dann jene, und senden Sie diese erneut.

## One request

disclosure-request-title = Anfrage { $id }
disclosure-request = Die Anfrage
disclosure-status-unconfirmed = Noch nicht bestätigt
disclosure-status-pending = In Prüfung
disclosure-status-awaiting-reply = Wartet auf Antwort
disclosure-status-approved = Bewilligt
disclosure-status-partly-approved = Teilweise bewilligt
disclosure-status-denied = Abgelehnt
disclosure-status-withdrawn = Zurückgezogen
disclosure-status-revoked = Bewilligung widerrufen
disclosure-history = Verlauf
disclosure-event-confirmed = Eingegangen
disclosure-event-asked = Rückfrage der Registry
disclosure-event-replied = Antwort des Antragstellers
disclosure-event-approved = Bewilligung
disclosure-event-denied = Ablehnung
disclosure-event-withdrawn = Zurückgezogen
disclosure-event-revoked = Bewilligung widerrufen
disclosure-event-fetched = Daten angezeigt
disclosure-confirm-text = Jemand hat am { $time } Ihre E-Mail-Adresse für diese Anfrage angegeben. Bestätigen Sie nur, wenn Sie das waren. Andernfalls tun Sie nichts, und sie wird gelöscht.
disclosure-confirm = Anfrage bestätigen
disclosure-pending-text = Wir haben Ihre Anfrage erhalten. Unsere Antwort ist bis zum { $time } fällig, und wir benachrichtigen Sie per E-Mail.
disclosure-withdraw = Anfrage zurückziehen
disclosure-question = Unsere Rückfrage
disclosure-reply = Ihre Antwort
disclosure-send-reply = Antwort senden
disclosure-outcome = Ergebnis
disclosure-fetch-text = Sie können die Daten bis zum { $time } abrufen. Jeder Abruf wird protokolliert; geben Sie diesen Link daher nicht weiter.
disclosure-fetch = Daten anzeigen
disclosure-other-link = Um die Daten zu sehen, öffnen Sie bis zum { $time } den Link in unserer E-Mail zur Bewilligung.
disclosure-data-recorded = Dies sind die freigegebenen Daten zu { $domain }. Die Offenlegung wurde protokolliert. Verwenden Sie sie nur für den genannten Zweck.
disclosure-data-empty = Liegt nicht vor.
disclosure-no-contact = Die Domain hat keinen solchen Kontakt.
disclosure-new-request = Neue Anfrage stellen

## Refusals

disclosure-error-form = Die Anfrage wurde nicht gesendet. Korrigieren Sie die unten markierten Felder.
disclosure-error-cross-site = Das Formular kam von einer anderen Website und wurde nicht gesendet. Wenn Sie diese Anfrage stellen möchten, senden Sie sie von hier.
disclosure-error-not-encrypted = Diese Verbindung ist nicht verschlüsselt. Öffnen Sie die Seite über HTTPS.
disclosure-error-quota = Aus Ihrem Netz sind zu viele Anfragen gekommen. Versuchen Sie es später erneut, oder wenden Sie sich an die Registry.
disclosure-error-unavailable = Das ist im Moment nicht möglich. Versuchen Sie es später erneut, oder wenden Sie sich an die Registry.
disclosure-error-not-found = Dieser Link führt zu keiner Anfrage. Er ist vielleicht unvollständig, oder die Anfrage wurde gelöscht.
disclosure-error-already = Das ist beim jetzigen Stand der Anfrage nicht möglich. Es wurde nichts geändert.
disclosure-error-text-missing = Es wurde nichts gesendet, weil der Text leer ist.
disclosure-error-too-long = Der Text ist zu lang. Kürzen Sie ihn.
disclosure-error-scope = Kreuzen Sie zum Bewilligen mindestens einen der angefragten Kontakte und eine der angefragten Angaben an.
disclosure-error-not-registered = Die Domain ist nicht registriert, also gibt es nichts offenzulegen.
disclosure-error-warnings = Ein Kontakt ist geschützt oder hat sich seit der Anfrage geändert. Um trotzdem zu bewilligen, kreuzen Sie an, dass Sie die Warnungen gesehen haben.
disclosure-error-outdated = Die Kontakte haben sich geändert, seit Sie diese Seite geöffnet haben; daher wurde nichts bewilligt. Prüfen Sie die Registrierung erneut.
disclosure-error-expired = Der Link zu den Daten ist abgelaufen oder wurde zu oft verwendet. Wenn Sie die Daten noch benötigen, stellen Sie eine neue Anfrage.
disclosure-error-changed = Die Registrierung hat sich seit der Bewilligung geändert, die daher nicht mehr gilt. Wenn Sie die Daten noch benötigen, stellen Sie eine neue Anfrage.

## The reviewers' pages

review-title = Anfragen auf Offenlegung
review-logged-in = Angemeldet als { $name }
review-error-no-reviewer = Dieses Konto darf keine Anfragen prüfen.
review-error-not-found = Es gibt keine Anfrage mit diesem Zeichen.
review-open = Offen, nach Frist
review-none-open = Keine Anfrage wartet auf eine Antwort.
review-more = Weitere Anfragen sind offen. Sie erscheinen hier, sobald diese beantwortet sind.
review-closed = Kürzlich abgeschlossen
review-reference = Zeichen
review-due = Frist
review-closed-at = Abgeschlossen
review-requester = Antragsteller
review-status = Stand
review-urgent = Dringend
review-overdue = Überfällig
review-due-soon = Bald fällig
review-find-label = Anfrage über ihr Zeichen öffnen
review-find = Öffnen
review-back = Alle Anfragen
review-undelivered = Die E-Mail „{ $subject }“ konnte nicht zugestellt werden.
review-sent-from = Gesendet von
review-unverified = Nur die E-Mail-Adresse wurde geprüft. Alles andere sind eigene Angaben des Antragstellers.
review-registration = Die aktuelle Registrierung
review-persons = { $count ->
    [one] { $count } natürliche Person
   *[other] { $count } natürliche Personen
}
review-organizations = { $count ->
    [one] { $count } Organisation
   *[other] { $count } Organisationen
}
review-lacks-address = Es gibt keine E-Mail-Adresse für eine Benachrichtigung.
review-restricted = Warnung: Die Registry hat diesen Kontakt geschützt.
review-changed = Warnung: Dies hat sich seit der Anfrage geändert.
review-decision = Ihre Entscheidung
review-approve-roles = Offenzulegende Kontakte
review-approve-fields = Offenzulegende Daten
review-secrecy = Der Antragsteller bittet darum, die Betroffenen nicht zu benachrichtigen.
review-notify = Die Betroffenen beim ersten Abruf ihrer Daten per E-Mail benachrichtigen.
review-despite-warnings = Ich habe die Warnungen zu den Kontakten gesehen.
review-text = Ihre Gründe oder Ihre Rückfrage
review-text-hint = Der Antragsteller liest dies; nennen Sie also keinen Kontakt.
review-text-needed = Nur bei voller Bewilligung darf es leer bleiben.
review-approve = Angekreuztes bewilligen
review-ask = Nachfragen
review-deny = Ablehnen
review-approval = Die Bewilligung
review-expires = Gültig bis
review-notifies = Die Betroffenen werden beim ersten Abruf ihrer Daten benachrichtigt.
review-notifies-not = Die Betroffenen werden nicht benachrichtigt.
review-revoke-text = Ihre Gründe für den Widerruf
review-revoke = Bewilligung widerrufen

## The mails. A link follows each text. Each can use $id, the request's reference.

disclosure-mail-confirm-subject = Bestätigen Sie Ihre Anfrage nach Kontaktdaten
disclosure-mail-confirm =
    Jemand hat bei uns die Kontaktdaten einer Domain angefragt und diese
    E-Mail-Adresse angegeben. Wenn Sie das nicht waren, tun Sie nichts,
    und die Anfrage wird gelöscht.

    Wenn Sie es waren, bestätigen Sie die Anfrage bis zum
    { $time }:
disclosure-mail-received-subject = Wir haben Ihre Anfrage { $id } erhalten
disclosure-mail-received =
    Wir haben Ihre Anfrage { $id } nach Kontaktdaten erhalten. Unsere
    Antwort ist bis zum { $time } fällig.

    Hier können Sie die Anfrage verfolgen. Geben Sie den Link nicht
    weiter.
disclosure-mail-asked-subject = Eine Rückfrage zu Ihrer Anfrage { $id }
disclosure-mail-asked =
    Wir benötigen weitere Angaben, um über Ihre Anfrage { $id } zu
    entscheiden. Lesen und beantworten Sie unsere Rückfrage hier:
disclosure-mail-approved-subject = Ihre Anfrage { $id } ist bewilligt
disclosure-mail-approved =
    Wir haben Ihre Anfrage { $id } bewilligt. Dieser Link zeigt die
    Daten bis zum { $time }. Geben Sie ihn nicht weiter.
disclosure-mail-partly-subject = Ihre Anfrage { $id } ist teilweise bewilligt
disclosure-mail-partly =
    Wir haben Ihre Anfrage { $id } teilweise bewilligt. Dieser Link
    nennt unsere Gründe und zeigt die Daten bis zum { $time }.
    Geben Sie ihn nicht weiter.
disclosure-mail-denied-subject = Ihre Anfrage { $id } ist abgelehnt
disclosure-mail-denied =
    Wir haben Ihre Anfrage { $id } abgelehnt. Unsere Gründe lesen Sie
    hier:
disclosure-mail-revoked-subject = Die Bewilligung Ihrer Anfrage { $id } ist widerrufen
disclosure-mail-revoked =
    Wir haben die Bewilligung Ihrer Anfrage { $id } widerrufen. Unsere
    Gründe lesen Sie hier:
disclosure-mail-review-subject = Anfrage { $id } ist zu prüfen
disclosure-mail-urgent-subject = Dringend: Anfrage { $id } ist zu prüfen
disclosure-mail-review =
    Die Anfrage { $id } auf Offenlegung ist neu, oder der Antragsteller
    hat geantwortet. Die Antwort ist bis zum { $time } fällig.
disclosure-mail-told-subject = Ihre Kontaktdaten zu { $domain } wurden offengelegt
disclosure-mail-told =
    Sie sind ein Kontakt von { $domain }. Nach Prüfung einer
    begründeten Anfrage haben wir Kontaktdaten von Ihnen offengelegt, die
    möglicherweise nicht öffentlich sind. Wenn Sie mehr erfahren möchten,
    schreiben Sie uns unter Angabe des Zeichens { $id }.

    Diese Seite beschreibt, wie wir solche Anfragen behandeln:

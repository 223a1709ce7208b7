## The mails to users of zone access. A link to their page follows each text.

grant-mail-approved-subject = Sie haben Zugang zur Zone { $zone }
grant-mail-approved =
    Sie dürfen die Zone { $zone } bis zum { $time }
    herunterladen.
grant-mail-denied-subject = Ihr Antrag für die Zone { $zone } ist abgelehnt
grant-mail-denied =
    Wir haben Ihren Antrag auf Zugang zur Zone { $zone } abgelehnt.
grant-mail-not-renewed =
    Wir haben die Verlängerung Ihres Zugangs zur Zone { $zone }
    abgelehnt. Er endet am { $time }.
grant-mail-ended-subject = Ihr Zugang zur Zone { $zone } ist beendet
grant-mail-revoked =
    Wir haben Ihren Zugang zur Zone { $zone } widerrufen.
grant-mail-expired =
    Ihr Zugang zur Zone { $zone } ist am { $time }
    abgelaufen. Sie können ihn erneut beantragen.
grant-mail-ending-subject = Ihr Zugang zur Zone { $zone } endet bald
grant-mail-ending =
    Ihr Zugang zur Zone { $zone } endet am { $time }. Um ihn
    zu behalten, beantragen Sie eine Verlängerung.

## The mails to users of zone access. A link to their page follows each text.

grant-mail-approved-subject = You have access to the zone { $zone }
grant-mail-approved =
    You may download the zone { $zone } until { $time }.
grant-mail-denied-subject = Your request for the zone { $zone } is denied
grant-mail-denied =
    We have denied your request for access to the zone { $zone }.
grant-mail-not-renewed =
    We have denied the renewal of your access to the zone { $zone }. It
    ends at { $time }.
grant-mail-ended-subject = Your access to the zone { $zone } has ended
grant-mail-revoked =
    We have revoked your access to the zone { $zone }.
grant-mail-expired =
    Your access to the zone { $zone } expired at { $time }.
    You can ask for it again.
grant-mail-ending-subject = Your access to the zone { $zone } ends soon
grant-mail-ending =
    Your access to the zone { $zone } ends at { $time }. To
    keep it, ask for a renewal.

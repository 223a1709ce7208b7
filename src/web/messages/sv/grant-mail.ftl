## The mails to users of zone access. A link to their page follows each text.

grant-mail-approved-subject = Du har åtkomst till zonen { $zone }
grant-mail-approved =
    Du får hämta zonen { $zone } till { $time }.
grant-mail-denied-subject = Din ansökan om zonen { $zone } är avslagen
grant-mail-denied =
    Vi har avslagit din ansökan om åtkomst till zonen { $zone }.
grant-mail-not-renewed =
    Vi har avslagit förlängningen av din åtkomst till zonen { $zone }.
    Den upphör { $time }.
grant-mail-ended-subject = Din åtkomst till zonen { $zone } har upphört
grant-mail-revoked =
    Vi har återkallat din åtkomst till zonen { $zone }.
grant-mail-expired =
    Din åtkomst till zonen { $zone } gick ut { $time }. Du
    kan ansöka igen.
grant-mail-ending-subject = Din åtkomst till zonen { $zone } upphör snart
grant-mail-ending =
    Din åtkomst till zonen { $zone } upphör { $time }. Ansök
    om förlängning om du vill behålla den.

## The mails to users of zone access. A link to their page follows each text.

grant-mail-approved-subject = Vous avez accès à la zone { $zone }
grant-mail-approved =
    Vous pouvez télécharger la zone { $zone } jusqu’au
    { $time }.
grant-mail-denied-subject = Votre demande pour la zone { $zone } est refusée
grant-mail-denied =
    Nous avons refusé votre demande d’accès à la zone { $zone }.
grant-mail-not-renewed =
    Nous avons refusé le renouvellement de votre accès à la zone
    { $zone }. Il prend fin le { $time }.
grant-mail-ended-subject = Votre accès à la zone { $zone } a pris fin
grant-mail-revoked =
    Nous avons révoqué votre accès à la zone { $zone }.
grant-mail-expired =
    Votre accès à la zone { $zone } a expiré le { $time }.
    Vous pouvez le redemander.
grant-mail-ending-subject = Votre accès à la zone { $zone } expire bientôt
grant-mail-ending =
    Votre accès à la zone { $zone } prend fin le { $time }.
    Pour le conserver, demandez un renouvellement.

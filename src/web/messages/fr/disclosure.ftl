## The procedure

disclosure-title = Demander des coordonnées
disclosure-link = Demander les données non affichées
disclosure-intro = Le registre ne publie pas toutes les coordonnées liées à un domaine. Si vous en avez besoin pour un motif licite, vous pouvez les demander ici.
disclosure-procedure = Déroulement
disclosure-step-confirm = Vous envoyez ce formulaire et confirmez votre adresse électronique sous { $time }. Votre demande est alors considérée comme reçue, et nous en accusons réception par courriel.
disclosure-step-answer = Nous répondons sous { $time }, ou sous { $urgent } si la demande est urgente. Nous pouvons vous demander des précisions.
disclosure-step-decision = Une personne met en balance vos motifs et les droits des personnes concernées. Si vous n’obtenez pas tout ce que vous avez demandé, nous vous en donnons les raisons.
disclosure-step-fetch = Vous consultez les données accordées par un lien valable { $time }. Nous ne les envoyons jamais par courriel.
disclosure-records = Nous conservons votre demande et votre adresse IP pendant { $time } après sa clôture. Chaque communication est aussi inscrite dans un journal d’audit, avec vos adresses électronique et IP.
disclosure-notice-usual = En règle générale, nous informons les personnes concernées de la communication de leurs données.
disclosure-notice-possible = Nous pouvons informer les personnes concernées de la communication de leurs données.
disclosure-hours = { $count ->
    [one] { $count } heure
   *[other] { $count } heures
}
disclosure-days = { $count ->
    [one] { $count } jour
   *[other] { $count } jours
}

## The form

disclosure-what = Ce que vous demandez
disclosure-domain = Nom de domaine
disclosure-roles = Contacts
disclosure-role-registrant = Titulaire
disclosure-role-admin = Contact administratif
disclosure-role-tech = Contact technique
disclosure-role-billing = Contact de facturation
disclosure-fields = Données
disclosure-fields-hint = Ne demandez que ce dont vous avez besoin.
disclosure-field-name = Nom
disclosure-field-organization = Organisation
disclosure-field-address = Adresse postale
disclosure-field-phone = Téléphone
disclosure-field-fax = Fax
disclosure-field-email = Adresse électronique
disclosure-who = Qui vous êtes
disclosure-kind = Qualité du demandeur
disclosure-kind-choose = Choisissez
disclosure-kind-law-enforcement = Police ou autorité de poursuite
disclosure-kind-authority = Tribunal ou autre autorité
disclosure-kind-security = CSIRT ou équipe de sécurité
disclosure-kind-business = Entreprise ou autre organisation
disclosure-kind-individual = Particulier
disclosure-organization-hint = Obligatoire, sauf pour un particulier.
disclosure-represents = Pour le compte de
disclosure-represents-hint = Si vous agissez pour autrui, indiquez pour qui et en vertu de quel mandat.
disclosure-email-hint = Notre réponse sera envoyée à cette adresse.
disclosure-optional = Facultatif.
disclosure-why = Pourquoi vous en avez besoin
disclosure-legal-basis = Base juridique
disclosure-legal-basis-hint = La loi, la décision ou le droit que vous invoquez.
disclosure-grounds = Motifs
disclosure-grounds-hint = Ce qui s’est passé, et pourquoi vous avez besoin de ces données précises.
disclosure-urgent = La demande est urgente : il existe une menace imminente pour la vie, de blessure grave, pour une infrastructure critique, ou d’exploitation d’un enfant.
disclosure-urgency = Motif de l’urgence
disclosure-urgency-hint = Seulement pour une demande urgente.
disclosure-secrecy = Je demande que les personnes concernées ne soient pas informées. Mes motifs en donnent la raison.
disclosure-affirmations = Déclarations
disclosure-good-faith = Je fais cette demande de bonne foi, et mes déclarations sont exactes.
disclosure-lawful-use = Je traiterai les données de manière licite, et aux seules fins indiquées.
disclosure-send = Envoyer la demande
disclosure-problem-required = Remplissez ce champ.
disclosure-problem-domain = Indiquez un nom de domaine d’une zone de ce registre.
disclosure-problem-choose = Cochez au moins une case.
disclosure-problem-email = Indiquez une seule adresse électronique, sans lettre accentuée avant le @.
disclosure-problem-urgent = Cochez cette case, ou laissez le motif de l’urgence vide.
disclosure-problem-affirm = Nous ne pouvons accepter votre demande sans cette déclaration.
disclosure-sent-title = Consultez votre messagerie
disclosure-sent = Ouvrez le lien que nous envoyons à votre adresse, et confirmez votre demande sous { $time }. D’ici là, personne ne la voit.
disclosure-sent-no-mail = Si rien n’arrive, vérifiez vos indésirables. Nous n’écrivons pas à une adresse qui a déjà { $count } demandes non confirmées. Dans ce cas, confirmez-les puis renvoyez celle-ci.

## One request

disclosure-request-title = Demande { $id }
disclosure-request = La demande
disclosure-status-unconfirmed = Pas encore confirmée
disclosure-status-pending = En cours d’examen
disclosure-status-awaiting-reply = En attente de réponse
disclosure-status-approved = Acceptée
disclosure-status-partly-approved = Acceptée en partie
disclosure-status-denied = Refusée
disclosure-status-withdrawn = Retirée
disclosure-status-revoked = Accord révoqué
disclosure-history = Historique
disclosure-event-confirmed = Reçue
disclosure-event-asked = Question du registre
disclosure-event-replied = Réponse du demandeur
disclosure-event-approved = Accord
disclosure-event-denied = Refus
disclosure-event-withdrawn = Retirée
disclosure-event-revoked = Accord révoqué
disclosure-event-fetched = Données consultées
disclosure-confirm-text = Votre adresse électronique a été indiquée pour cette demande le { $time }. Ne confirmez que s’il s’agit de vous. Sinon, ne faites rien, et elle sera effacée.
disclosure-confirm = Confirmer la demande
disclosure-pending-text = Nous avons reçu votre demande. Notre réponse est due au plus tard le { $time }, et nous vous en aviserons par courriel.
disclosure-withdraw = Retirer la demande
disclosure-question = Notre question
disclosure-reply = Votre réponse
disclosure-send-reply = Envoyer la réponse
disclosure-outcome = Résultat
disclosure-fetch-text = Vous pouvez consulter les données jusqu’au { $time }. Chaque consultation est enregistrée ; ne transmettez donc pas ce lien.
disclosure-fetch = Afficher les données
disclosure-other-link = Pour consulter les données, ouvrez avant le { $time } le lien de notre courriel d’accord.
disclosure-data-recorded = Voici les données accordées pour { $domain }. Leur communication a été enregistrée. Ne les utilisez qu’aux fins indiquées.
disclosure-data-empty = Le registre n’en a pas.
disclosure-no-contact = Le domaine n’a pas de tel contact.
disclosure-new-request = Faire une nouvelle demande

## Refusals

disclosure-error-form = La demande n’a pas été envoyée. Corrigez les champs signalés ci-dessous.
disclosure-error-cross-site = Le formulaire provient d’un autre site et n’a pas été envoyé. Si vous voulez faire cette demande, envoyez-la d’ici.
disclosure-error-not-encrypted = Cette connexion n’est pas chiffrée. Ouvrez la page en HTTPS.
disclosure-error-quota = Trop de demandes proviennent de votre réseau. Réessayez plus tard, ou contactez le registre.
disclosure-error-unavailable = Ce n’est pas possible pour le moment. Réessayez plus tard, ou contactez le registre.
disclosure-error-not-found = Ce lien ne mène à aucune demande. Il est peut-être incomplet, ou la demande a été effacée.
disclosure-error-already = L’état actuel de la demande ne le permet pas. Rien n’a été modifié.
disclosure-error-text-missing = Rien n’a été envoyé, car le texte est vide.
disclosure-error-too-long = Le texte est trop long. Raccourcissez-le.
disclosure-error-scope = Pour accepter, cochez au moins un contact et une donnée parmi ceux qui sont demandés.
disclosure-error-not-registered = Le domaine n’est pas enregistré ; il n’y a donc rien à communiquer.
disclosure-error-warnings = Un contact est protégé, ou a changé depuis la demande. Pour accepter malgré tout, cochez que vous avez vu les avertissements.
disclosure-error-outdated = Les contacts ont changé depuis l’ouverture de cette page ; rien n’a donc été accepté. Examinez de nouveau l’enregistrement.
disclosure-error-expired = Le lien vers les données a expiré, ou a été utilisé trop souvent. Si vous en avez encore besoin, faites une nouvelle demande.
disclosure-error-changed = L’enregistrement a changé depuis l’accord, qui ne s’applique donc plus. Si vous avez encore besoin des données, faites une nouvelle demande.

## The reviewers' pages

review-title = Demandes de communication
review-logged-in = Connecté en tant que { $name }
review-error-no-reviewer = Ce compte n’est pas autorisé à examiner les demandes.
review-error-not-found = Aucune demande ne porte cette référence.
review-open = En cours, par échéance
review-none-open = Aucune demande n’attend de réponse.
review-more = D’autres demandes sont en cours. Elles apparaîtront ici à mesure que celles-ci seront traitées.
review-closed = Clôturées récemment
review-reference = Référence
review-due = Échéance
review-closed-at = Clôture
review-requester = Demandeur
review-status = État
review-urgent = Urgente
review-overdue = En retard
review-due-soon = Échéance proche
review-find-label = Ouvrir une demande par sa référence
review-find = Ouvrir
review-back = Toutes les demandes
review-undelivered = Le courriel « { $subject } » n’a pas pu être remis.
review-sent-from = Envoyée depuis
review-unverified = Seule l’adresse électronique a été vérifiée. Tout le reste est déclaré par le demandeur.
review-registration = L’enregistrement actuel
review-persons = { $count ->
    [one] { $count } personne physique
   *[other] { $count } personnes physiques
}
review-organizations = { $count ->
    [one] { $count } organisation
   *[other] { $count } organisations
}
review-lacks-address = Il n’y a pas d’adresse électronique pour un avis.
review-restricted = Attention : le registre a protégé ce contact.
review-changed = Attention : ce contact a changé depuis la demande.
review-decision = Votre décision
review-approve-roles = Contacts à communiquer
review-approve-fields = Données à communiquer
review-secrecy = Le demandeur souhaite que les personnes concernées ne soient pas informées.
review-notify = Informer les personnes concernées par courriel à la première consultation de leurs données.
review-despite-warnings = J’ai vu les avertissements concernant les contacts.
review-text = Vos motifs, ou votre question
review-text-hint = Le demandeur lira ce texte ; n’y nommez aucun contact.
review-text-needed = Il est obligatoire, sauf pour un accord complet.
review-approve = Accorder ce qui est coché
review-ask = Demander des précisions
review-deny = Refuser
review-approval = L’accord
review-expires = Valable jusqu’au
review-notifies = Les personnes concernées sont informées à la première consultation de leurs données.
review-notifies-not = Les personnes concernées ne sont pas informées.
review-revoke-text = Vos motifs de révocation
review-revoke = Révoquer l’accord

## The mails. A link follows each text. Each can use $id, the request's reference.

disclosure-mail-confirm-subject = Confirmez votre demande de coordonnées
disclosure-mail-confirm =
    Quelqu’un nous a demandé les coordonnées liées à un domaine en
    indiquant cette adresse. Si ce n’est pas vous, ne faites rien, et la
    demande sera effacée.

    Si c’est vous, confirmez la demande avant le { $time } :
disclosure-mail-received-subject = Nous avons reçu votre demande { $id }
disclosure-mail-received =
    Nous avons reçu votre demande de coordonnées { $id }. Notre réponse
    est due au plus tard le { $time }.

    Vous pouvez suivre la demande ici. Ne transmettez pas ce lien.
disclosure-mail-asked-subject = Une question sur votre demande { $id }
disclosure-mail-asked =
    Nous avons besoin de précisions pour statuer sur votre demande
    { $id }. Lisez notre question et répondez-y ici :
disclosure-mail-approved-subject = Votre demande { $id } est acceptée
disclosure-mail-approved =
    Nous avons accepté votre demande { $id }. Ce lien affiche les
    données jusqu’au { $time }. Ne le transmettez pas.
disclosure-mail-partly-subject = Votre demande { $id } est acceptée en partie
disclosure-mail-partly =
    Nous avons accepté une partie de votre demande { $id }. Ce lien
    donne nos motifs, et affiche les données jusqu’au
    { $time }. Ne le transmettez pas.
disclosure-mail-denied-subject = Votre demande { $id } est refusée
disclosure-mail-denied =
    Nous avons refusé votre demande { $id }. Vous pouvez lire nos motifs
    ici :
disclosure-mail-revoked-subject = L’accord donné à votre demande { $id } est révoqué
disclosure-mail-revoked =
    Nous avons révoqué l’accord donné à votre demande { $id }. Vous
    pouvez lire nos motifs ici :
disclosure-mail-review-subject = La demande { $id } est à examiner
disclosure-mail-urgent-subject = Urgent : la demande { $id } est à examiner
disclosure-mail-review =
    La demande de communication { $id } est nouvelle, ou son auteur a
    répondu. La réponse est due au plus tard le { $time }.
disclosure-mail-told-subject = Vos coordonnées pour { $domain } ont été communiquées
disclosure-mail-told =
    Vous êtes un contact de { $domain }. Après examen d’une
    demande motivée, nous avons communiqué certaines de vos coordonnées,
    qui peuvent ne pas être publiques. Pour en savoir plus, écrivez-nous
    en citant la référence { $id }.

    Cette page décrit le traitement de ces demandes :

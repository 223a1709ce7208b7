### Translated from English by a machine.

## The front page

look-up-title = Consultation de domaine
front-heading = Consulter un nom de domaine
front-lead = Voyez si un nom est disponible, qui en est le titulaire et où signaler un abus.
front-announcements = Toutes les annonces
front-applications-lead = Voyez quels noms ont été demandés, et par qui.
front-applications = Demandes publiées
front-releases-lead = Voyez quels noms seront bientôt de nouveau disponibles.

## The form

form-label = Nom de domaine, lien ou adresse e-mail
form-example = nom
form-button = Consulter
form-help = Saisissez un nom en { $zones }, ou collez un lien ou une adresse e-mail.
form-help-keywords = Pour d’autres objets, commencez par un mot-clé : { $keywords }.

## How a pasted text was read

reading-link = Ce lien mène à { $host }.
reading-link-beneath = Ce lien mène à { $host }, qui fait partie de { $name }.
reading-email = Cette adresse e-mail relève de { $name }.
reading-beneath = { $host } fait partie de { $name }.
which-name = Quel nom cherchez-vous ?

## A name that nobody holds

verdict-free = Ce nom est disponible.
verdict-free-advice = Personne ne le détient. Pour l’enregistrer, adressez-vous à un bureau d’enregistrement. Les conditions du registre s’appliquent.
verdict-applications-ended = Les demandes pour ce nom sont closes.
verdict-applied = Ce nom fait l’objet d’une demande.
verdict-reserved = Ce nom est réservé par le registre et ne peut pas être enregistré.
verdict-foreign = Ce nom ne relève pas de ce registre.
verdict-foreign-advice = Seul le registre de son extension peut dire s’il est enregistré.
verdict-foreign-link = Trouver ce registre dans la liste de l’IANA
verdict-invalid = Ce nom n’est pas valide ici et ne peut pas être enregistré.
verdict-look-above = Il se trouve sous { $name } ; consultez plutôt ce nom.

## A query that finds nothing

not-found = Aucun résultat
not-found-advice = Ce registre n’a aucune donnée sur { $query }.
unreadable = Ce n’est pas un nom de domaine
fault-empty-label = Il commence par un point ou contient deux points de suite.
fault-long-label = Une de ses parties dépasse 63 caractères.
fault-long-name = Il dépasse 253 caractères.
fault-character = Il contient une espace ou un autre caractère interdit dans un nom de domaine.
help-heading = Ce que vous pouvez consulter

## A request that is not answered

no-such-page = Cette page n’existe pas
limited = Limite dépassée
limited-advice = Vous avez fait plus de requêtes que le registre n’en autorise. Vous pourrez réessayer à partir du { $time }.
starting = Un instant
starting-advice = Le service démarre. Veuillez réessayer dans un instant.

## A registered name

domain-in-dns = Dans le DNS
domain-not-in-dns = Absent du DNS
domain-why-not-in-dns = Pourquoi il est absent du DNS
domain-variant = { $name } est une variante de ce nom.
domain-purpose = Motif ou référence du dossier
domain-full-record = Afficher la fiche complète
domain-life-cycle = Cycle de vie
domain-delegation = Délégation
domain-key = clé { $tag }, algorithme { $algorithm }
domain-unsigned = non signé
holder-not-public = Non public
abuse-to-registry = Contacter le registre
abuse-none = Aucune adresse n’est publiée.

## The kinds of object, and the roles of contacts

role-registrant = Titulaire
role-admin = Contact administratif
role-tech = Contact technique
role-billing = Contact de facturation
contact = Contact
contact-hidden = Les données personnelles ne sont pas publiques. Le bureau d’enregistrement peut transmettre un message.
registrar = Bureau d’enregistrement
name-server = Serveur de noms
name-servers = Serveurs de noms
name-servers-none = aucun
name-servers-cut = Seuls les { $count } premiers serveurs de noms sont affichés.
set-of-name-servers = Ensemble de serveurs de noms
set-of-keys = Ensemble de clés

## The labels of facts

fact-abuse = Signaler un abus
fact-address = Adresse
fact-addresses = Adresses
fact-created = Création
fact-eligibility = Éligibilité
fact-email = E-mail
fact-enterprise-id = Numéro d’entreprise
fact-fax = Fax
fact-handle = Identifiant
fact-iana-id = Identifiant IANA
fact-intended-use = Usage prévu
fact-local-address = Adresse locale
fact-local-name = Nom local
fact-name = Nom
fact-organization = Organisation
fact-phase = Phase
fact-phone = Téléphone
fact-published-from = Publiée à partir du
fact-published-until = Jusqu’au
fact-reachability = Joignabilité
fact-registry-id = Identifiant du registre
fact-reseller = Revendeur
fact-status = Statut
fact-updated = Dernière modification
fact-validation = Validation
fact-variant = Variante
fact-web-site = Site web
fact-whois-server = Serveur WHOIS
phone-extension = { $number } poste { $extension }

## The end of every answer

answer-whois = Réponse WHOIS
answer-other-forms = Autres formes de cette réponse
answer-as-text = WHOIS en texte
answer-as-json = RDAP en JSON
answer-link = Lien vers cette réponse
answer-as-of = Données au { $time }

## Applications

applications = Demandes
applications-none = Aucune demande n’est publiée actuellement.
application = Demande { $id }
applicant = Demandeur
application-why-published = Une demande est publiée pour que d’autres puissent demander le même nom pendant sa période de publication.
application-period = Publiée du { $start } au { $end }
application-period-open = Publiée depuis le { $start }
application-status-pendingValidation = En cours de vérification
application-status-validated = Validée
application-status-invalid = Non valide
application-status-pendingAllocation = En attente d’attribution
application-status-allocated = Attribuée
application-status-rejected = Rejetée
application-status-withdrawn = Retirée

## Announcements, releases, and the links under a list

announcements = Annonces
announcements-none = Il n’y a aucune annonce.
announcements-more = En savoir plus
releases = Libérations
releases-of = Noms bientôt libérés en { $zone }
releases-count =
    { $count ->
        [0] Aucune libération n’est prévue.
        [one] Un nom sera libéré le jour indiqué (UTC), sauf si son titulaire le récupère avant.
       *[other] { $count } noms seront libérés les jours indiqués (UTC), sauf si leurs titulaires les récupèrent avant.
    }
list-pages = Suite de cette liste
list-page = Page { $page } sur { $pages }
list-previous = Page précédente
list-next = Page suivante
list-newest = Les plus récentes
list-older = Plus anciennes
list-feed = Suivre dans un lecteur de flux
list-as-text = Liste complète en texte
list-as-json = Liste complète en JSON

## The dates on a timeline, when they have passed and when they are still to come

stage-today = Aujourd’hui
stage-created = Enregistré
stage-created-future = Début de l’enregistrement
stage-transferred = Transféré
stage-transferred-future = Transfert
stage-updated = Dernière modification
stage-updated-future = Modification
stage-expires = Expiré
stage-expires-future = Expire
stage-delete-requested = Suppression demandée
stage-delete-requested-future = Demande de suppression
stage-deactivates = Désactivé
stage-deactivates-future = Quitte le DNS
stage-deletes = Supprimé
stage-deletes-future = Sera supprimé
stage-releases = Libération due
stage-releases-future = Sera libéré

## What each status means. A status of the registry's own can have a message status-WORD too.

unknown-status = Un statut propre à ce registre.
status-ok = Aucune opération n’est en cours et rien n’est verrouillé.
status-inactive = Aucun serveur de noms n’est défini, le nom ne mène donc nulle part.
status-clientHold = Le bureau d’enregistrement maintient le nom hors du DNS.
status-serverHold = Le registre maintient le nom hors du DNS.
status-clientDeleteProhibited = Le bureau d’enregistrement l’a verrouillé contre la suppression.
status-clientRenewProhibited = Le bureau d’enregistrement l’a verrouillé contre le renouvellement.
status-clientTransferProhibited = Le bureau d’enregistrement l’a verrouillé contre le transfert vers un autre bureau d’enregistrement.
status-clientUpdateProhibited = Le bureau d’enregistrement l’a verrouillé contre les modifications.
status-serverDeleteProhibited = Le registre l’a verrouillé contre la suppression.
status-serverRenewProhibited = Le registre l’a verrouillé contre le renouvellement.
status-serverTransferProhibited = Le registre l’a verrouillé contre le transfert vers un autre bureau d’enregistrement.
status-serverUpdateProhibited = Le registre l’a verrouillé contre les modifications.
status-pendingCreate = La demande d’enregistrement est encore en cours de traitement.
status-pendingDelete = Il a été supprimé et sera libéré s’il n’est pas restauré.
status-pendingRenew = Une demande de renouvellement est en cours de traitement.
status-pendingTransfer = Il est en cours de transfert vers un autre bureau d’enregistrement.
status-pendingUpdate = Une demande de modification est en cours de traitement.
status-addPeriod = Il est nouveau ; l’enregistrement peut être annulé pendant quelques jours.
status-autoRenewPeriod = Il a été renouvelé à l’échéance ; le renouvellement peut encore être annulé.
status-renewPeriod = Il vient d’être renouvelé ; le renouvellement peut être annulé pendant quelques jours.
status-transferPeriod = Il vient d’être transféré vers un autre bureau d’enregistrement.
status-redemptionPeriod = Il a été supprimé, mais son titulaire peut encore le faire restaurer.
status-pendingRestore = Son bureau d’enregistrement a demandé sa restauration.

### Translated from English by a machine.

## The forms

search-title = Recherche
search-audience = Pour les autorités répressives et les équipes de sécurité. Les comptes sont délivrés par le registre.
search-recorded = Tout ce que vous demandez et voyez est consigné.
search-ways = Modes de recherche
search-query = Requête
search-query-hint = un nom, un lien, une adresse, un numéro, ou des termes comme city:bern
search-list = Liste
search-purpose = Motif ou référence du dossier
search-submit = Rechercher
search-condition = Ajouter une condition
search-condition-join = Liaison avec la requête
search-condition-field = Champ
search-condition-value = Valeur
search-join-and = et
search-join-or = ou
search-join-not = et non
search-sort = Tri
search-sort-name = Par nom
search-sort-newest = Les plus récents d’abord
search-sort-oldest = Les plus anciens d’abord
search-sort-changed = Derniers modifiés d’abord
search-sort-expiring = Premiers à expirer
search-help = Comment écrire une requête
search-help-bare = Collez ce que vous avez. Un mot seul est une partie d’un nom de domaine ; plusieurs mots sont aussi cherchés parmi les contacts.
search-help-words = N’importe où dans le champ, dans n’importe quel ordre sauf entre guillemets. La casse et les accents sont ignorés.
search-help-whole = Le champ entier, ou le champ entier avec * pour un texte quelconque.
search-help-address = Une adresse entière ou une partie. Un pays peut être donné par son nom.
search-help-exact = Ces champs, ainsi que handle et uid, doivent correspondre exactement.
search-help-role = Dans un seul rôle : holder (titulaire), admin, tech ou billing (facturation).
search-help-dates = Une année, un mois ou un jour, en UTC.
search-help-logic = AND signifie « et », OR « ou », NOT « non ». Les termes juxtaposés doivent tous être vrais. Parmi plusieurs noms de domaine ou courriels à la suite, un seul suffit.

## Fields and roles

search-field-domain = Nom de domaine
search-field-any = Domaine ou contact
search-field-name = Nom du contact
search-field-org = Organisation
search-field-email = Courriel
search-field-address = Adresse postale
search-field-street = Rue
search-field-city = Ville
search-field-province = État ou province
search-field-postcode = Code postal
search-field-country = Pays
search-field-phone = Téléphone ou fax
search-field-handle = Identifiant du contact
search-field-uid = Numéro d’entreprise
search-field-registrar = Bureau d’enregistrement
search-field-ns = Serveur de noms
search-field-ip = Adresse du serveur de noms
search-field-status = Statut
search-field-created = Date de création
search-field-updated = Date de modification
search-field-transferred = Date de transfert
search-field-expires = Date d’expiration
search-role-registrant = Titulaire
search-role-admin = Contact administratif
search-role-tech = Contact technique
search-role-billing = Contact de facturation
search-role-applicant = Demandeur

## How a query was read. Each `search-reads-` message follows the name of a field.

search-read-as = Compris ainsi :
search-reading-all = toutes ces conditions
search-reading-any = au moins une de ces conditions
search-reading-not = pas ceci
search-reads-is = est exactement « { $value } »
search-reads-contains = contient « { $value } »
search-reads-pattern = a la forme « { $value } », où * est un texte quelconque
search-reads-words = contient tous les mots « { $value } », dans n’importe quel ordre
search-reads-link = est « { $value } », où mène le lien
search-reads-host = contient « { $value } », ou est son domaine « { $domain } »
search-reads-country = est { $code } ({ $value })
search-reads-phone = est +{ $value }, quels que soient les espaces
search-reads-national-phone = se termine par { $value }, quel que soit l’indicatif du pays
search-reads-network = est dans la plage { $value }
search-reads-between = va du { $first } au { $last } (UTC)
search-reads-from = est le { $first } ou après (UTC)
search-reads-until = est le { $last } ou avant (UTC)
search-reads-any-date = existe
search-hint-foreign = « { $value } » n’est dans aucune zone de ce registre.
search-hint-country = Aucun pays n’est connu sous ce nom. Utilisez son code à deux lettres, comme CH.
search-hint-name-server = Un serveur de noms doit être nommé en entier. Pour une partie du nom, écrivez ns:*{ $value }*.
search-hint-words = Un même contact doit comporter tous les mots. Essayez avec moins de mots, sans titres ni abréviations.
search-hint-ip = Le registre ne connaît que les adresses de certains serveurs de noms, et aucune de serveurs web ou de messagerie.
search-wider = Chercher ceci dans les noms de domaine et les contacts
search-nothing = Aucun domaine ni aucune demande ne correspond à la requête ainsi comprise. Vérifiez que c’est bien ce que vous vouliez dire.

## Results

search-domains =
    { $count ->
        [one] { $count } domaine
       *[other] { $count } domaines
    }
search-applications =
    { $count ->
        [one] { $count } demande
       *[other] { $count } demandes
    }
search-application-remark = demande { $id }, { $status }
search-not-in-dns = absent du DNS
search-matching-role = Trouvé par : { $role }
search-pivot = Rechercher { $query }
search-page = Page { $number }
search-previous = Page précédente
search-next = Page suivante
search-export-csv = Exporter en CSV
search-export-json = Exporter en JSON
search-export-applications = Exporter les demandes en CSV
search-export-list-report = Rapport par entrée (CSV)
search-export-limit = Un export contient au plus { $limit } résultats.

## Lists

search-list-paste = Collez une liste
search-list-hint = jusqu’à { $limit } noms de domaine, liens, courriels, adresses IP, numéros de téléphone, personnes ou adresses postales, un par ligne
search-list-file = Ou choisissez un fichier texte ou CSV
search-list-summary =
    { $count ->
        [one] La liste compte { $count } entrée. Sans résultat : { $unmatched }.
       *[other] La liste compte { $count } entrées. Sans résultat : { $unmatched }.
    }
search-list-heading = « { $value } » a été pris pour un en-tête et n’a pas été cherché.
search-list-other-text =
    { $count ->
        [one] Sur { $count } ligne, le texte à côté d’un nom de domaine, d’un courriel, d’une adresse IP ou d’un numéro n’a pas été cherché. Mettez-le sur sa propre ligne pour le chercher.
       *[other] Sur { $count } lignes, le texte à côté d’un nom de domaine, d’un courriel, d’une adresse IP ou d’un numéro n’a pas été cherché. Mettez-le sur sa propre ligne pour le chercher.
    }
search-list-kind-domain = Compris comme domaines de ce registre : { $count }
search-list-kind-ns = Noms hors de ce registre, cherchés comme serveurs de noms : { $count }
search-list-kind-email = Compris comme courriels : { $count }
search-list-kind-ip = Compris comme adresses IP de serveurs de noms : { $count }
search-list-kind-phone = Compris comme numéros de téléphone ou de fax : { $count }
search-list-kind-words = Compris comme mots entiers du nom et de l’adresse d’un contact : { $count }
search-list-unmatched = Dont sans résultat : { $count }

## A record

search-record-title = Recherche : une fiche
search-back = Retour aux résultats
search-record-hint = Consigné sous « { $purpose } ». Choisissez une valeur soulignée pour trouver tout ce qui la partage.
search-record-not-in-dns = Absent du DNS.
search-record-domain = Domaine
search-record-application = Demande
search-record-id = Identifiant
search-record-state = État
search-record-variants = Variantes
search-record-reseller = Revendeur
search-record-ds = DS
search-record-dnssec = DNSSEC
search-record-signed = signé
search-record-unsigned = non signé
search-record-phase = Phase
search-record-intended-use = Usage prévu
search-record-name-servers = Serveurs de noms
search-record-none = Aucun
search-record-name = Nom
search-record-address = Adresse
search-record-phone = Téléphone
search-record-fax = Fax
search-record-phone-extension = Poste téléphonique
search-record-fax-extension = Poste de fax
search-record-validation = Validation
search-record-eligibility = Éligibilité
search-record-reachability = Joignabilité
search-date-created = Création
search-date-transferred = Transfert
search-date-updated = Modification
search-date-expires = Expiration
search-date-delete-requested = Suppression demandée
search-date-deactivates = Désactivation
search-date-deletes = Suppression
search-date-releases = Libération
search-date-published-from = Publication à partir du
search-date-published-until = Publication jusqu’au

## Mistakes in a query

search-error-length = La requête dépasse { $limit } caractères. Divisez-la ou utilisez une liste.
search-error-terms = La requête compte plus de { $limit } termes ou mots. Raccourcissez-la ou utilisez une liste.
search-error-depth = Les parenthèses et NOT sont imbriqués sur plus de { $limit } niveaux.
search-error-quote = Un guillemet n’est pas fermé.
search-error-open-bracket = Une parenthèse n’est pas fermée.
search-error-closing-bracket = Une parenthèse fermante n’a pas d’ouvrante.
search-error-keyword = AND et OR se placent entre deux termes. Pour chercher le mot, mettez-le entre guillemets.
search-error-no-term = Il manque un terme, par exemple name:dupont.
search-error-field = « { $value } » n’est pas un champ ; les champs sont { $fields }.
search-error-role = « { $value } » n’est pas un rôle ; les rôles sont holder, admin, tech et billing.
search-error-role-field = { $field } n’est pas un champ d’un contact ; écrivez-le sans rôle.
search-error-comparison = Seules les dates se comparent avec < et > ; écrivez { $field }:VALEUR.
search-error-no-value = { $field } n’a pas de valeur à chercher.
search-error-ip = « { $value } » n’est ni une adresse IP ni une plage ; écrivez par exemple 192.0.2.1 ou 192.0.2.0/24.
search-error-status = « { $value } » n’est pas un statut EPP ; écrivez par exemple clientHold ou pendingDelete.
search-error-date = « { $value } » n’est pas une date ; écrivez 2026, 2026-03 ou 2026-03-04, l’année d’abord.
search-error-date-order = « { $value } » se termine avant de commencer ; mettez d’abord la date la plus ancienne.

## Mistakes in a list

search-error-list-empty = La liste ne contient rien à chercher. Collez-la ou choisissez un fichier.
search-error-list-twice = Il y a à la fois une liste collée et un fichier. Envoyez-les séparément.
search-error-list-length = La liste compte plus de { $limit } entrées. Rien n’a été cherché ; divisez-la.
search-error-list-line = La ligne { $line } dépasse { $limit } caractères. Mettez chaque nom ou adresse sur sa propre ligne.
search-error-list-size = La liste dépasse { $limit } Mio. Supprimez les colonnes inutiles ou divisez-la.
search-error-list-file = Le fichier n’est pas du texte brut. Enregistrez-le en CSV ou en texte, puis renvoyez-le.
search-error-upload = La liste n’est pas arrivée entière ou à temps. Renvoyez-la.

## Other refusals

search-error-not-officer = La recherche est réservée aux comptes des autorités répressives et des équipes de sécurité.
search-error-no-purpose = Indiquez un motif ou une référence de dossier.
search-error-long-purpose = Indiquez le motif en { $limit } caractères au plus.
search-error-quota = La limite de requêtes de votre compte est dépassée. Réessayez après { $until }.
search-error-unrecorded = La requête ne peut pas être consignée pour le moment ; elle reste donc sans réponse.
search-error-gone = Cette recherche n’est plus conservée ou appartient à une autre session. Relancez-la.
search-error-cursor = Cette page n’appartient pas à cette recherche. Reprenez à la première page.
search-error-name = « { $value } » n’est pas un nom de domaine.
search-error-not-registered = Ce nom n’est pas enregistré actuellement.
search-error-no-application = Le registre n’a plus cette demande.
search-error-format = Exportez en csv ou en json.
search-error-export-size = Il y a { $count } résultats, et un export en contient { $limit }. Affinez la recherche.
search-error-starting = Le service démarre. Réessayez dans un instant.
search-error-busy = Trop de recherches sont en attente. Réessayez dans un instant.
search-error-timeout = La recherche a pris trop de temps. Réessayez, éventuellement avec moins de termes.
search-error-failed = La recherche a échoué. La cause figure dans le journal de l’exploitant.

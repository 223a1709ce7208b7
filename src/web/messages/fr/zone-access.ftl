### Translated from English by a machine.

zone-access-lead = Obtenez une copie quotidienne d’une zone, pour la sécurité, la recherche et d’autres usages licites.
zone-access-terms = Conditions d’accès aux zones
zone-access-logged-in = Connecté en tant que { $name }
zone-access-get-account = Pour obtenir un compte, écrivez au registre.
zone-access-wrong-role = Ce compte ne donne pas accès aux zones. Demandez au registre d’y ajouter cet accès.

## The user's grants

zone-access-yours = Vos zones
zone-access-status-pending = En attente
zone-access-status-approved = Approuvé
zone-access-status-denied = Refusé
zone-access-status-revoked = Révoqué
zone-access-status-expired = Expiré
zone-access-status-canceled = Annulé
zone-access-runs-until = Valable jusqu’au { $date }.
zone-access-renewal-asked = Vous avez demandé un renouvellement.
zone-access-received = Le registre a reçu votre demande.
zone-access-ask-again = Vous pouvez refaire une demande ci-dessous.
zone-access-note = Message du registre : { $note }
zone-access-terms-changed = Les conditions ont changé. Acceptez-les pour télécharger.
zone-access-read-terms = Lire les conditions
zone-access-accept = Accepter les conditions
zone-access-download = Télécharger
zone-access-download-again = Vous pourrez de nouveau télécharger cette zone à partir du { $time }.
zone-access-withdraw = Retirer la demande
zone-access-renew = Demander un renouvellement
zone-access-quota =
    { $count ->
        [one] Vous pouvez télécharger chaque zone une fois en { $hours } heures.
       *[other] Vous pouvez télécharger chaque zone { $count } fois en { $hours } heures.
    }
zone-access-client = Un client CZDS fonctionne aussi : donnez-lui { $url } comme URL de base, y compris pour la connexion.

## The form for a request

zone-access-ask = Demander l’accès
zone-access-zones = Zones
zone-access-reason = À quoi serviront les données ?
zone-access-name = Votre nom
zone-access-organization = Organisation, le cas échéant
zone-access-address = Adresse postale
zone-access-email = Adresse e-mail
zone-access-phone = Numéro de téléphone
zone-access-i-accept = J’accepte les conditions.
zone-access-send = Envoyer la demande

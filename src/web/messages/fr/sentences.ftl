### Translated from English by a machine.

## Texts that reach a page from a profile or another module. Each is found by its English wording.


## Why a name is not in the DNS

sentence-hold = Le bureau d’enregistrement ou le registre l’a suspendu.
sentence-deactivated = Sa date de désactivation est atteinte.
sentence-verification-pending = Les coordonnées de son titulaire doivent encore être vérifiées.
sentence-pending-create = Son enregistrement n’est pas encore terminé.
sentence-deleted = Il a été supprimé et attend d’être restauré ou libéré.
sentence-holder-blocked = Le registre a bloqué les noms de son titulaire.
sentence-too-few-name-servers = Il a moins de serveurs de noms que le registre n’en exige.
sentence-occluded = Un nom de niveau supérieur est délégué, cette zone ne répond donc plus pour lui.
sentence-rule = Une règle de ce registre l’en exclut.
sentence-suffix = C’est un niveau sous lequel d’autres noms sont enregistrés.

## Why a name cannot be registered

sentence-beneath = Il se trouve sous un nom enregistré.
sentence-level = Il n’est pas à un niveau ouvert à l’enregistrement.
sentence-character = Il contient un caractère que le registre n’autorise pas.
sentence-character-place = Il contient un caractère à une position où le registre ne l’autorise pas.
sentence-idn-tables = Aucune des tables IDN du registre ne l’autorise.
sentence-not-idna = Ce n’est pas un nom internationalisé valide.
sentence-underscore = Il contient un tiret bas, ou commence ou finit par un trait d’union.
sentence-outer-hyphen = Il commence ou finit par un trait d’union.
sentence-inner-hyphens = Il a des traits d’union en 3e et 4e positions.

## The meanings in the built-in profiles

sentence-disputed = Il fait l’objet d’un litige.
sentence-expired = Il a expiré.
sentence-not-renewed = Il n’a pas été renouvelé à temps.
sentence-quarantine = Il est supprimé et pourra bientôt être enregistré.
sentence-to-be-deleted = Il est hors du DNS et sera supprimé.
sentence-holder-unproved = Le titulaire n’a pas justifié de son identité, le registre l’a donc suspendu.
sentence-not-delegated = Le registre ne le délègue pas actuellement.
sentence-marked-inactive = Le registre l’a marqué comme inactif.
sentence-holder-frozen = Le registre vérifie son titulaire et n’autorise aucune modification entre-temps.

## Why zone access refuses a request

sentence-file-not-made = Le fichier n’est pas encore prêt.
sentence-accept-new-terms = Acceptez d’abord les nouvelles conditions.
sentence-accept-terms = Lisez et acceptez d’abord les conditions en vigueur.
sentence-give-reason = Indiquez le motif de la demande.
sentence-give-details = Indiquez votre nom, votre adresse postale, votre adresse e-mail et votre numéro de téléphone.
sentence-choose-zones = Choisissez une ou plusieurs des zones proposées.
sentence-zone-access-unavailable = L’accès aux zones est indisponible. Réessayez dans un instant.

### Translated from English by a machine.

## The language itself

language-name = Français
language-notice = Cette page a été traduite automatiquement de l’anglais et peut contenir des erreurs.

## The frame of every page

site-name = Registre de noms de domaine
site-skip = Aller au contenu
site-services = Services
site-look-up = Consultation
site-search = Recherche
site-zone-access = Accès aux zones
site-about = À propos du registre
site-contact = Contact
site-privacy = Confidentialité
site-terms = Conditions d’utilisation
site-feed = Flux
site-language = Langue

## The log-in form

log-in = Se connecter
log-in-account = Compte
log-in-password = Mot de passe
log-in-code = Code à usage unique
log-in-code-hint = si votre compte a un second facteur
log-in-not-encrypted = Cette connexion n’est pas chiffrée. Ouvrez la page en HTTPS pour vous connecter.
log-out = Se déconnecter

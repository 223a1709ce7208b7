### Translated from English by a machine.

## The log-in page

account-title = Votre compte
account-audience = Connectez-vous pour changer votre mot de passe ou ajouter un second facteur.
account-log-in-title = { $page } : connexion
account-logged-in = Compte connecté : { $account }.
account-error-absent = Connectez-vous d’abord.
account-error-invalid = Le compte, le mot de passe ou le code est incorrect.
account-error-session-ended = Votre session est terminée. Reconnectez-vous.
account-error-stale-form = Le formulaire est périmé ou provient d’un autre site. Rechargez la page.
account-error-suspended = Ce compte est suspendu. Adressez-vous au registre.
account-error-expired = Ce compte a expiré. Demandez au registre de le prolonger.
account-error-unavailable = Les identifiants ne peuvent pas être vérifiés pour le moment. Réessayez dans un instant.
account-error-locked-out = Trop d’échecs de connexion. Réessayez à partir de { $until }, ou demandez au registre de lever le blocage.

## Both forms

account-present-password = Mot de passe actuel
account-present-code = Code de votre application actuelle
account-present-code-hint = chaque code ne sert qu’une fois
account-cancel = Annuler
account-error-present = Le mot de passe ou le code actuel est incorrect. Rien n’a été modifié.

## The password

account-password-change = Changer le mot de passe
account-password-effect = Un nouveau mot de passe déconnecte vos autres navigateurs et annule vos jetons.
account-password-changed = Votre mot de passe a été changé.
account-new-password = Nouveau mot de passe
account-new-password-hint = au moins { $least } caractères
account-repeated-password = Répétez le nouveau mot de passe
account-save = Enregistrer
account-error-repeat = Les deux nouveaux mots de passe diffèrent. Saisissez-les de nouveau.
account-error-unfit = Le nouveau mot de passe doit tenir sur une ligne d’au moins { $least } caractères et d’au plus 1024 octets.

## The second factor

account-totp = Second facteur
account-totp-on = Activé. Chaque connexion exige un code de votre application d’authentification. Si vous la perdez, adressez-vous au registre.
account-totp-off = Désactivé. Votre mot de passe suffit pour ouvrir ce compte.
account-totp-enrol = Configurer une application d’authentification
account-totp-replace = Passer à une autre application d’authentification
account-totp-effect = Rien ne change tant que vous n’avez pas confirmé par un code. Ensuite, chaque connexion exige un code : un programme qui n’envoie que votre mot de passe ne fonctionnera plus.
account-totp-scan = 1. Scannez avec l’application
account-totp-image = Un code QR qui contient la clé ci-dessous
account-totp-open = Ouvrir l’application sur cet appareil
account-totp-key = Ou saisissez cette clé dans l’application :
account-totp-confirm = 2. Confirmez
account-new-code = Les six chiffres affichés par l’application
account-totp-turn-on = Activer
account-totp-enrolled = Votre application d’authentification est configurée. Elle sera nécessaire pour vous connecter.
account-error-new-code = Ce code ne correspond pas à cette clé. Vérifiez l’horloge de l’appareil et essayez le code suivant. Rien n’a été modifié.

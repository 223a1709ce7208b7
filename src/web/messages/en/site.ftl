## The language itself

# The language's name for itself, as the switch shows it.
language-name = English
# What every page says of the translation. It is empty if there is nothing to say.
language-notice = { "" }

## The frame of every page

# The registry's name, unless the settings give one.
site-name = Domain registry
site-skip = Skip to the content
site-services = Services
site-look-up = Look-up
site-search = Search
site-zone-access = Zone access
site-about = About the registry
site-contact = Contact
site-privacy = Privacy
site-terms = Terms of use
site-feed = Feed
site-language = Language

## The log-in form

log-in = Log in
log-in-account = Account
log-in-password = Password
log-in-code = One-time code
log-in-code-hint = if your account has a second factor
log-in-not-encrypted = This connection is not encrypted. Open the page over HTTPS to log in.
log-out = Log out

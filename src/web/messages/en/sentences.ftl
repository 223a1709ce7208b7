## Texts that reach a page from a profile or another module. Each is found by its English wording.


## Why a name is not in the DNS

sentence-hold = The registrar or the registry has put it on hold.
sentence-deactivated = Its deactivation time has come.
sentence-verification-pending = It is waiting for its holder's details to be verified.
sentence-pending-create = Its registration is not complete yet.
sentence-deleted = It has been deleted, and is waiting to be restored or released.
sentence-holder-blocked = The registry has blocked its holder's names.
sentence-too-few-name-servers = It has fewer name servers than the registry requires.
sentence-occluded = A name above it is delegated, so this zone no longer speaks for it.
sentence-rule = A rule of this registry keeps it out.
sentence-suffix = It is a level under which other names are registered.

## Why a name cannot be registered

sentence-beneath = It lies beneath a registered name.
sentence-level = It is not at a level that takes registrations.
sentence-character = It has a character that the registry does not allow.
sentence-character-place = It has a character in a place where the registry does not allow it.
sentence-idn-tables = None of the registry's IDN tables allows it.
sentence-not-idna = It is no valid internationalized name.
sentence-underscore = It has an underscore, or starts or ends with a hyphen.
sentence-outer-hyphen = It starts or ends with a hyphen.
sentence-inner-hyphens = It has hyphens in places 3 and 4.

## The meanings in the built-in profiles

sentence-disputed = A dispute over it is under way.
sentence-expired = It has expired.
sentence-not-renewed = It has not been renewed in time.
sentence-quarantine = It is deleted, and will soon be free to register.
sentence-to-be-deleted = It is out of the DNS, and will be deleted.
sentence-holder-unproved = The holder has not proved who they are, so the registry has suspended it.
sentence-not-delegated = The registry does not delegate it at present.
sentence-marked-inactive = The registry has marked it inactive.
sentence-holder-frozen = The registry is checking its holder, and allows no change meanwhile.

## Why zone access refuses a request

sentence-file-not-made = The file is not made yet.
sentence-accept-new-terms = Accept the new terms first.
sentence-accept-terms = Read and accept the present terms first.
sentence-give-reason = Give a reason for the request.
sentence-give-details = Give your name, postal address, e-mail address and phone number.
sentence-choose-zones = Choose one or more of the zones that are on offer.
sentence-zone-access-unavailable = Zone access is unavailable. Try again shortly.

## The front page

look-up-title = Domain look-up
front-heading = Look up a domain name
front-lead = See whether a name is available, who stands behind it, and where to report abuse.
front-announcements = All announcements
front-applications-lead = See which names have been applied for, and by whom.
front-applications = Published applications
front-releases-lead = See which names will soon be available again.

## The form

form-label = Domain name, link or e-mail address
# The first label of the name that the empty field shows.
form-example = name
form-button = Look up
form-help = Type a name under { $zones }, or paste a link or an e-mail address.
form-help-keywords = For other objects, start with a keyword: { $keywords }.

## How a pasted text was read

reading-link = This link leads to { $host }.
reading-link-beneath = This link leads to { $host }, which is part of { $name }.
reading-email = This e-mail address is under { $name }.
reading-beneath = { $host } is part of { $name }.
which-name = Which name do you mean?

## A name that nobody holds

verdict-free = This name is available.
verdict-free-advice = Nobody holds it. To register it, go to a registrar. The registry's conditions apply.
verdict-applications-ended = The applications for this name have ended.
verdict-applied = This name has been applied for.
verdict-reserved = This name is reserved by the registry, and cannot be registered.
verdict-foreign = This name does not belong to this registry.
verdict-foreign-advice = Only the registry of its top-level domain can say whether it is registered.
verdict-foreign-link = Find that registry in IANA's list
verdict-invalid = This name is not valid here, and cannot be registered.
verdict-look-above = It lies under { $name }; look that up instead.

## A query that finds nothing

not-found = Not found
not-found-advice = This registry has no record of { $query }.
unreadable = That is not a domain name
fault-empty-label = It starts with a dot, or has two dots in a row.
fault-long-label = A part of it is longer than 63 characters.
fault-long-name = It is longer than 253 characters.
fault-character = It has a space or another character that no domain name may have.
help-heading = What you can look up

## A request that is not answered

no-such-page = There is no such page
limited = Limit exceeded
limited-advice = You have made more queries than the registry allows. You can ask again from { $time }.
starting = One moment
starting-advice = The service is starting. Please try again shortly.

## A registered name

domain-in-dns = In the DNS
domain-not-in-dns = Not in the DNS
domain-why-not-in-dns = Why it is not in the DNS
domain-variant = { $name } is a variant of this name.
domain-purpose = Purpose or case reference
domain-full-record = Show the full record
domain-life-cycle = Life cycle
domain-delegation = Delegation
domain-key = key { $tag }, algorithm { $algorithm }
domain-unsigned = not signed
holder-not-public = Not public
abuse-to-registry = Contact the registry
abuse-none = No address is published.

## The kinds of object, and the roles of contacts

role-registrant = Holder
role-admin = Administrative contact
role-tech = Technical contact
role-billing = Billing contact
contact = Contact
contact-hidden = Personal details are not public. The registrar can pass on a message.
registrar = Registrar
name-server = Name server
name-servers = Name servers
name-servers-none = none
name-servers-cut = Only the first { $count } name servers are listed.
set-of-name-servers = Set of name servers
set-of-keys = Set of keys

## The labels of facts

fact-abuse = Report abuse
fact-address = Address
fact-addresses = Addresses
fact-created = Created
fact-eligibility = Eligibility
fact-email = E-mail
fact-enterprise-id = Enterprise ID
fact-fax = Fax
fact-handle = Handle
fact-iana-id = IANA ID
fact-intended-use = Intended use
fact-local-address = Local address
fact-local-name = Local name
fact-name = Name
fact-organization = Organization
fact-phase = Phase
fact-phone = Phone
fact-published-from = Published from
fact-published-until = Until
fact-reachability = Reachability
fact-registry-id = Registry ID
fact-reseller = Reseller
fact-status = Status
fact-updated = Last changed
fact-validation = Validation
fact-variant = Variant
fact-web-site = Web site
fact-whois-server = WHOIS server
phone-extension = { $number } ext. { $extension }

## The end of every answer

answer-whois = WHOIS answer
answer-other-forms = Other forms of this answer
answer-as-text = WHOIS as text
answer-as-json = RDAP as JSON
answer-link = Link to this answer
answer-as-of = Data as of { $time }

## Applications

applications = Applications
applications-none = No application is published at present.
application = Application { $id }
applicant = Applicant
application-why-published = An application is published so that others can apply for the same name while its period lasts.
application-period = Published { $start } to { $end }
application-period-open = Published since { $start }
application-status-pendingValidation = Being checked
application-status-validated = Validated
application-status-invalid = Not valid
application-status-pendingAllocation = Awaiting allocation
application-status-allocated = Allocated
application-status-rejected = Rejected
application-status-withdrawn = Withdrawn

## Announcements, releases, and the links under a list

announcements = Announcements
announcements-none = There are no announcements.
announcements-more = Read more
releases = Releases
releases-of = Names to be released under { $zone }
releases-count =
    { $count ->
        [0] No name is due for release.
        [one] One name will be released on the day shown (UTC), unless its holder gets it back first.
       *[other] { $count } names will be released on the days shown (UTC), unless their holders get them back first.
    }
list-pages = More of this list
list-page = Page { $page } of { $pages }
list-previous = Previous page
list-next = Next page
list-newest = Newest
list-older = Older
list-feed = Follow in a feed reader
list-as-text = Whole list as text
list-as-json = Whole list as JSON

## The dates on a timeline, when they have passed and when they are still to come

stage-today = Today
stage-created = Registered
stage-created-future = Registration starts
stage-transferred = Transferred
stage-transferred-future = Transfer
stage-updated = Last changed
stage-updated-future = Change
stage-expires = Expired
stage-expires-future = Expires
stage-delete-requested = Deletion requested
stage-delete-requested-future = Deletion request
stage-deactivates = Deactivated
stage-deactivates-future = Leaves the DNS
stage-deletes = Deleted
stage-deletes-future = Will be deleted
stage-releases = Due for release
stage-releases-future = Will be released

## What each status means. A status of the registry's own can have a message status-WORD too.

unknown-status = A status of this registry's own.
status-ok = Nothing is pending, and nothing is locked.
status-inactive = No name servers are set, so the name leads nowhere.
status-clientHold = The registrar keeps the name out of the DNS.
status-serverHold = The registry keeps the name out of the DNS.
status-clientDeleteProhibited = The registrar has locked it against deletion.
status-clientRenewProhibited = The registrar has locked it against renewal.
status-clientTransferProhibited = The registrar has locked it against transfer to another registrar.
status-clientUpdateProhibited = The registrar has locked it against changes.
status-serverDeleteProhibited = The registry has locked it against deletion.
status-serverRenewProhibited = The registry has locked it against renewal.
status-serverTransferProhibited = The registry has locked it against transfer to another registrar.
status-serverUpdateProhibited = The registry has locked it against changes.
status-pendingCreate = The request to register it is still being handled.
status-pendingDelete = It has been deleted, and will be released unless it is restored.
status-pendingRenew = A request to renew it is being handled.
status-pendingTransfer = It is being moved to another registrar.
status-pendingUpdate = A request to change it is being handled.
status-addPeriod = It is new; for a few days the registration can be undone.
status-autoRenewPeriod = It was renewed at expiry; for now the renewal can be undone.
status-renewPeriod = It was just renewed; for a few days the renewal can be undone.
status-transferPeriod = It has just moved to another registrar.
status-redemptionPeriod = It has been deleted, but its holder can still have it restored.
status-pendingRestore = Its registrar has asked to have it restored.

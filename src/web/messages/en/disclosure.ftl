## The procedure

disclosure-title = Request contact data
disclosure-link = Request the data that is not shown
disclosure-intro = The registry does not publish all the contact data of a domain. If you have a lawful reason to need it, you can ask for it here.
disclosure-procedure = How it works
disclosure-step-confirm = You send this form, and confirm your e-mail address within { $time }. Your request counts as received then, and we acknowledge it by e-mail.
disclosure-step-answer = We answer within { $time }, or within { $urgent } if the request is urgent. We may ask you for more information.
disclosure-step-decision = A person weighs your grounds against the rights of those concerned. If you do not get all that you asked for, we tell you why.
disclosure-step-fetch = You see approved data through a link that works for { $time }. We never send it by e-mail.
disclosure-records = We keep your request and your IP address for { $time } after it is closed. Each disclosure is also recorded in an audit log, with your e-mail and IP addresses.
disclosure-notice-usual = We normally tell those concerned that their data was disclosed.
disclosure-notice-possible = We may tell those concerned that their data was disclosed.
disclosure-hours = { $count ->
    [one] { $count } hour
   *[other] { $count } hours
}
disclosure-days = { $count ->
    [one] { $count } day
   *[other] { $count } days
}

## The form

disclosure-what = What you ask for
disclosure-domain = Domain name
disclosure-roles = Contacts
disclosure-role-registrant = Holder
disclosure-role-admin = Administrative contact
disclosure-role-tech = Technical contact
disclosure-role-billing = Billing contact
disclosure-fields = Data
disclosure-fields-hint = Ask only for what you need.
disclosure-field-name = Name
disclosure-field-organization = Organization
disclosure-field-address = Postal address
disclosure-field-phone = Phone
disclosure-field-fax = Fax
disclosure-field-email = E-mail address
disclosure-who = Who you are
disclosure-kind = Kind of requester
disclosure-kind-choose = Choose one
disclosure-kind-law-enforcement = Law enforcement
disclosure-kind-authority = Court or other authority
disclosure-kind-security = CSIRT or security team
disclosure-kind-business = Business or other organization
disclosure-kind-individual = Individual
disclosure-organization-hint = Needed unless you ask as an individual.
disclosure-represents = On behalf of
disclosure-represents-hint = If you act for someone else, name them and your power of attorney.
disclosure-email-hint = Our answer goes to this address.
disclosure-optional = Optional.
disclosure-why = Why you need it
disclosure-legal-basis = Legal basis
disclosure-legal-basis-hint = The law, the order or the right that you rely on.
disclosure-grounds = Grounds
disclosure-grounds-hint = What has happened, and why you need just this data.
disclosure-urgent = The request is urgent: there is an imminent threat to life, of serious injury, to critical infrastructure, or of the exploitation of a child.
disclosure-urgency = Reason for urgency
disclosure-urgency-hint = Only for an urgent request.
disclosure-secrecy = I ask that those concerned are not told. My grounds say why.
disclosure-affirmations = Affirmations
disclosure-good-faith = I make this request in good faith, and what I have stated is true.
disclosure-lawful-use = I will process the data lawfully, and only for the purpose that I have stated.
disclosure-send = Send the request
disclosure-problem-required = Fill this in.
disclosure-problem-domain = Give a domain name in one of this registry’s zones.
disclosure-problem-choose = Choose at least one.
disclosure-problem-email = Give one e-mail address, with no accented letters before the @.
disclosure-problem-urgent = Tick this, or leave the reason for urgency empty.
disclosure-problem-affirm = We can take your request only if you affirm this.
disclosure-sent-title = Check your e-mail
disclosure-sent = Open the link that we send to your address, and confirm your request within { $time }. Until then nobody sees it.
disclosure-sent-no-mail = If no e-mail comes, look among your spam. We send none to an address that already has { $count } unconfirmed requests. In that case, confirm those and send this one again.

## One request

disclosure-request-title = Request { $id }
disclosure-request = The request
disclosure-status-unconfirmed = Not yet confirmed
disclosure-status-pending = In review
disclosure-status-awaiting-reply = Waiting for a reply
disclosure-status-approved = Approved
disclosure-status-partly-approved = Approved in part
disclosure-status-denied = Denied
disclosure-status-withdrawn = Withdrawn
disclosure-status-revoked = Approval revoked
disclosure-history = History
disclosure-event-confirmed = Received
disclosure-event-asked = Question from the registry
disclosure-event-replied = Reply from the requester
disclosure-event-approved = Approval
disclosure-event-denied = Denial
disclosure-event-withdrawn = Withdrawn
disclosure-event-revoked = Approval revoked
disclosure-event-fetched = Data shown
disclosure-confirm-text = Someone gave your e-mail address for this request at { $time }. Confirm it only if that was you. If not, do nothing, and it will be erased.
disclosure-confirm = Confirm the request
disclosure-pending-text = We have received your request. Our answer is due by { $time }, and we will tell you of it by e-mail.
disclosure-withdraw = Withdraw the request
disclosure-question = Our question
disclosure-reply = Your reply
disclosure-send-reply = Send the reply
disclosure-outcome = Outcome
disclosure-fetch-text = You can see the data until { $time }. Each time is recorded, so do not pass this link on.
disclosure-fetch = Show the data
disclosure-other-link = To see the data, open the link in our e-mail about the approval before { $time }.
disclosure-data-recorded = This is the approved data of { $domain }. Its disclosure to you has been recorded. Use it only for the purpose that you stated.
disclosure-data-empty = The registry has none.
disclosure-no-contact = The domain has no such contact.
disclosure-new-request = Make a new request

## Refusals

disclosure-error-form = The request has not been sent. Correct the fields that are marked below.
disclosure-error-cross-site = The form came from another site, and has not been sent. If you mean to make this request, send it from here.
disclosure-error-not-encrypted = This connection is not encrypted. Open the page over HTTPS.
disclosure-error-quota = Too many requests have come from your network. Try again later, or contact the registry.
disclosure-error-unavailable = This cannot be done at the moment. Try again later, or contact the registry.
disclosure-error-not-found = This link leads to no request. It may be incomplete, or the request may have been erased.
disclosure-error-already = That is not possible as the request now stands. Nothing has been changed.
disclosure-error-text-missing = Nothing has been sent, because the text is empty.
disclosure-error-too-long = The text is too long. Shorten it.
disclosure-error-scope = To approve, tick at least one of the contacts and one of the data that were asked for.
disclosure-error-not-registered = The domain is not registered, so there is nothing to disclose.
disclosure-error-warnings = A contact is restricted, or has changed since the request. To approve all the same, tick that you have seen the warnings.
disclosure-error-outdated = The contacts have changed since you opened this page, so nothing was approved. Look at the registration again.
disclosure-error-expired = The link to the data has expired, or has been used too often. If you still need the data, make a new request.
disclosure-error-changed = The registration has changed since the approval, which therefore no longer applies. If you still need the data, make a new request.

## The reviewers' pages

review-title = Disclosure requests
review-logged-in = Logged in as { $name }
review-error-no-reviewer = This account may not review requests.
review-error-not-found = There is no request with that reference.
review-open = Open, by deadline
review-none-open = No request waits for an answer.
review-more = More requests are open. They appear here as these are answered.
review-closed = Recently closed
review-reference = Reference
review-due = Due
review-closed-at = Closed
review-requester = Requester
review-status = Status
review-urgent = Urgent
review-overdue = Overdue
review-due-soon = Due soon
review-find-label = Open a request by its reference
review-find = Open
review-back = All requests
review-undelivered = The e-mail “{ $subject }” could not be delivered.
review-sent-from = Sent from
review-unverified = Only the e-mail address has been verified. All else is the requester’s own word.
review-registration = The registration now
review-persons = { $count ->
    [one] { $count } natural person
   *[other] { $count } natural persons
}
review-organizations = { $count ->
    [one] { $count } organization
   *[other] { $count } organizations
}
review-lacks-address = There is no e-mail address for a notice.
review-restricted = Warning: the registry has restricted this contact.
review-changed = Warning: this has changed since the request was made.
review-decision = Your decision
review-approve-roles = Contacts to disclose
review-approve-fields = Data to disclose
review-secrecy = The requester asks that those concerned are not told.
review-notify = Tell those concerned by e-mail when their data is first shown.
review-despite-warnings = I have seen the warnings about the contacts.
review-text = Your reasons, or your question
review-text-hint = The requester reads this, so name no contact.
review-text-needed = It is needed for everything but a full approval.
review-approve = Approve what is ticked
review-ask = Ask for more
review-deny = Deny
review-approval = The approval
review-expires = Valid until
review-notifies = Those concerned are told when their data is first shown.
review-notifies-not = Those concerned are not told.
review-revoke-text = Your reasons for revoking it
review-revoke = Revoke the approval

## The mails. A link follows each text. Each can use $id, the request's reference.

disclosure-mail-confirm-subject = Confirm your request for contact data
disclosure-mail-confirm =
    Someone has asked us for the contact data of a domain, and has given
    this e-mail address. If that was not you, do nothing, and the request
    will be erased.

    If it was you, confirm the request before { $time }:
disclosure-mail-received-subject = We have received your request { $id }
disclosure-mail-received =
    We have received your request { $id } for contact data. Our answer
    is due by { $time }.

    You can follow the request here. Do not pass the link on.
disclosure-mail-asked-subject = A question about your request { $id }
disclosure-mail-asked =
    We need more information to decide on your request { $id }. Read our
    question and reply to it here:
disclosure-mail-approved-subject = Your request { $id } is approved
disclosure-mail-approved =
    We have approved your request { $id }. This link shows the data
    until { $time }. Do not pass it on.
disclosure-mail-partly-subject = Your request { $id } is approved in part
disclosure-mail-partly =
    We have approved a part of your request { $id }. This link gives our
    reasons, and shows the data until { $time }. Do not pass it
    on.
disclosure-mail-denied-subject = Your request { $id } is denied
disclosure-mail-denied =
    We have denied your request { $id }. You can read our reasons here:
disclosure-mail-revoked-subject = The approval of your request { $id } is revoked
disclosure-mail-revoked =
    We have revoked the approval of your request { $id }. You can read
    our reasons here:
disclosure-mail-review-subject = Request { $id } needs a review
disclosure-mail-urgent-subject = Urgent: request { $id } needs a review
disclosure-mail-review =
    The disclosure request { $id } is new, or its requester has replied.
    The answer is due by { $time }.
disclosure-mail-told-subject = Your contact data for { $domain } was disclosed
disclosure-mail-told =
    You are a contact of { $domain }. After reviewing a reasoned
    request, we have disclosed contact data of yours that may not be
    public. To learn more, write to us and quote the reference { $id }.

    This page describes how we handle such requests:

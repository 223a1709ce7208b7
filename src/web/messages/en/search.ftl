## The forms

search-title = Search
search-audience = For law enforcement and security teams. The registry gives out accounts.
search-recorded = All that you ask and see is recorded.
search-ways = Ways to search
search-query = Query
search-query-hint = a name, a link, an address, a number, or terms such as city:bern
search-list = List
search-purpose = Purpose or case reference
search-submit = Search
search-condition = Add a condition
search-condition-join = How it joins the query
search-condition-field = Field
search-condition-value = Value
search-join-and = and
search-join-or = or
search-join-not = and not
search-sort = Order
search-sort-name = By name
search-sort-newest = Newest first
search-sort-oldest = Oldest first
search-sort-changed = Last changed first
search-sort-expiring = First to expire
search-help = How to write a query
search-help-bare = Paste what you have. One word is part of a domain name; several words are also looked for among the contacts.
search-help-words = Anywhere in the field, in any order unless quoted. Case and accents do not matter.
search-help-whole = The whole field, or the whole field with * for anything.
search-help-address = A whole address or a part of one. A country can be given by its name.
search-help-exact = These, and the fields handle and uid, match exactly.
search-help-role = In one role only: holder, admin, tech or billing.
search-help-dates = A year, month or day, in UTC.
search-help-logic = Terms side by side must all hold. Of several domain names or e-mail addresses in a row, any may match.

## Fields and roles

search-field-domain = Domain name
search-field-any = Domain or contact
search-field-name = Contact name
search-field-org = Organization
search-field-email = E-mail
search-field-address = Postal address
search-field-street = Street
search-field-city = City
search-field-province = State or province
search-field-postcode = Postal code
search-field-country = Country
search-field-phone = Phone or fax
search-field-handle = Contact handle
search-field-uid = Enterprise ID
search-field-registrar = Registrar
search-field-ns = Name server
search-field-ip = Name server address
search-field-status = Status
search-field-created = Creation date
search-field-updated = Date of last change
search-field-transferred = Transfer date
search-field-expires = Expiry date
search-role-registrant = Holder
search-role-admin = Administrative contact
search-role-tech = Technical contact
search-role-billing = Billing contact
search-role-applicant = Applicant

## How a query was read. Each `search-reads-` message follows the name of a field.

search-read-as = Read as:
search-reading-all = all of these
search-reading-any = at least one of these
search-reading-not = not this
search-reads-is = is exactly “{ $value }”
search-reads-contains = contains “{ $value }”
search-reads-pattern = has the form “{ $value }”, where * is anything
search-reads-words = has all the words “{ $value }”, in any order
search-reads-link = is “{ $value }”, which is where the link leads
search-reads-host = contains “{ $value }”, or is its domain “{ $domain }”
search-reads-country = is { $code } ({ $value })
search-reads-phone = is +{ $value }, however it is spaced
search-reads-national-phone = ends in { $value }, with any country code
search-reads-network = is in the range { $value }
search-reads-between = is from { $first } to { $last } (UTC)
search-reads-from = is { $first } or later (UTC)
search-reads-until = is { $last } or earlier (UTC)
search-reads-any-date = is set
search-hint-foreign = “{ $value }” is in no zone of this registry.
search-hint-country = No country is known by that name. Use its two-letter code, such as CH.
search-hint-name-server = A name server must be named in full. For a part of its name, write ns:*{ $value }*.
search-hint-words = One contact must have every word. Try fewer words, and leave out titles and abbreviations.
search-hint-ip = The registry knows only the addresses of some name servers, and none of web or mail servers.
search-wider = Look for this in domain names and contacts alike
search-nothing = No domain or application matches the query as it was read. Check that this is what you meant.

## Results

search-domains =
    { $count ->
        [one] { $count } domain
       *[other] { $count } domains
    }
search-applications =
    { $count ->
        [one] { $count } application
       *[other] { $count } applications
    }
search-application-remark = application { $id }, { $status }
search-not-in-dns = not in the DNS
search-matching-role = Found by: { $role }
search-pivot = Search for { $query }
search-page = Page { $number }
search-previous = Previous page
search-next = Next page
search-export-csv = Export CSV
search-export-json = Export JSON
search-export-applications = Export applications as CSV
search-export-list-report = Report on each entry (CSV)
search-export-limit = An export holds up to { $limit } results.

## Lists

search-list-paste = Paste a list
search-list-hint = up to { $limit } domain names, links, e-mail or IP addresses, phone numbers, people or postal addresses, one on each line
search-list-file = Or choose a text or CSV file
search-list-summary =
    { $count ->
        [one] The list has { $count } entry. Without a match: { $unmatched }.
       *[other] The list has { $count } entries. Without a match: { $unmatched }.
    }
search-list-heading = “{ $value }” was taken for a heading, and was not searched for.
search-list-other-text =
    { $count ->
        [one] On { $count } line, the text beside a domain name, an e-mail or IP address or a phone number was not searched for. Put it on a line of its own to search for it.
       *[other] On { $count } lines, the text beside a domain name, an e-mail or IP address or a phone number was not searched for. Put it on a line of its own to search for it.
    }
search-list-kind-domain = Read as domains of this registry: { $count }
search-list-kind-ns = Names outside this registry, searched for as name servers: { $count }
search-list-kind-email = Read as e-mail addresses: { $count }
search-list-kind-ip = Read as IP addresses of name servers: { $count }
search-list-kind-phone = Read as phone or fax numbers: { $count }
search-list-kind-words = Read as whole words of a contact’s name and postal address: { $count }
search-list-unmatched = Of these, without a match: { $count }

## A record

search-record-title = Search: a record
search-back = Back to the results
search-record-hint = Recorded under “{ $purpose }”. Choose any underlined value to find all that share it.
search-record-not-in-dns = Not in the DNS.
search-record-domain = Domain
search-record-application = Application
search-record-id = ID
search-record-state = State
search-record-variants = Variants
search-record-reseller = Reseller
search-record-ds = DS
search-record-dnssec = DNSSEC
search-record-signed = signed
search-record-unsigned = unsigned
search-record-phase = Phase
search-record-intended-use = Intended use
search-record-name-servers = Name servers
search-record-none = None
search-record-name = Name
search-record-address = Address
search-record-phone = Phone
search-record-fax = Fax
search-record-phone-extension = Phone extension
search-record-fax-extension = Fax extension
search-record-validation = Validation
search-record-eligibility = Eligibility
search-record-reachability = Reachability
search-date-created = Created
search-date-transferred = Transferred
search-date-updated = Updated
search-date-expires = Expires
search-date-delete-requested = Delete requested
search-date-deactivates = Deactivates
search-date-deletes = Deletes
search-date-releases = Releases
search-date-published-from = Published from
search-date-published-until = Published until

## Mistakes in a query

search-error-length = The query is longer than { $limit } characters. Split it, or search with a list.
search-error-terms = The query has more than { $limit } terms or words. Shorten it, or search with a list.
search-error-depth = Brackets and NOT are nested more than { $limit } deep.
search-error-quote = A quotation mark is not closed.
search-error-open-bracket = A bracket is not closed.
search-error-closing-bracket = A closing bracket has no opening one.
search-error-keyword = AND and OR stand between two terms. To search for the word, quote it.
search-error-no-term = A term is missing, such as name:smith.
search-error-field = “{ $value }” is no field; there are { $fields }.
search-error-role = “{ $value }” is no role; there are holder, admin, tech and billing.
search-error-role-field = { $field } is no field of a contact; write it without a role.
search-error-comparison = Only dates can be compared with < and >; write { $field }:VALUE.
search-error-no-value = { $field } has no value to search for.
search-error-ip = “{ $value }” is no IP address or range; write it like 192.0.2.1 or 192.0.2.0/24.
search-error-status = “{ $value }” is no EPP status; write it like clientHold or pendingDelete.
search-error-date = “{ $value }” is no date; write it like 2026, 2026-03 or 2026-03-04, year first.
search-error-date-order = “{ $value }” ends before it begins; put the earlier date first.

## Mistakes in a list

search-error-list-empty = The list has nothing to search for. Paste it, or choose a file.
search-error-list-twice = There is both a pasted list and a file. Send one at a time.
search-error-list-length = The list has more than { $limit } entries. Nothing was searched for; split it.
search-error-list-line = Line { $line } has more than { $limit } characters. Put each name or address on a line of its own.
search-error-list-size = The list is larger than { $limit } MiB. Remove the columns that you do not need, or split it.
search-error-list-file = The file is not plain text. Save it as CSV or as text, and send it again.
search-error-upload = The list did not arrive whole or in time. Send it again.

## Other refusals

search-error-not-officer = Searching is for law-enforcement and security accounts.
search-error-no-purpose = State a purpose or a case reference.
search-error-long-purpose = State the purpose in at most { $limit } characters.
search-error-quota = Your account’s query limit is exceeded. Try again after { $until }.
search-error-unrecorded = The query cannot be recorded at the moment, so it is not answered.
search-error-gone = That search is no longer kept, or belongs to another session. Search again.
search-error-cursor = That page does not belong to this search. Start again from the first page.
search-error-name = “{ $value }” is no domain name.
search-error-not-registered = That name is not registered now.
search-error-no-application = The registry no longer has that application.
search-error-format = Export as csv or json.
search-error-export-size = There are { $count } results, and an export holds { $limit }. Narrow the search.
search-error-starting = The service is starting. Try again shortly.
search-error-busy = Too many searches are waiting. Try again shortly.
search-error-timeout = The search took too long. Try again, or with fewer terms.
search-error-failed = The search failed. The operator’s log has the cause.

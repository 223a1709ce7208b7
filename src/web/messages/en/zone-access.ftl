zone-access-lead = Get a daily copy of a zone, for security work, research and other lawful uses.
zone-access-terms = Terms of zone access
zone-access-logged-in = Logged in as { $name }
zone-access-get-account = To get an account, write to the registry.
zone-access-wrong-role = This account is not for zone access. Ask the registry to add that to it.

## The user's grants

zone-access-yours = Your zones
zone-access-status-pending = Pending
zone-access-status-approved = Approved
zone-access-status-denied = Denied
zone-access-status-revoked = Revoked
zone-access-status-expired = Expired
zone-access-status-canceled = Canceled
zone-access-runs-until = Runs until { $date }.
zone-access-renewal-asked = You have asked for a renewal.
zone-access-received = The registry has your request.
zone-access-ask-again = You can ask again below.
zone-access-note = The registry says: { $note }
zone-access-terms-changed = The terms have changed. Accept them to download.
zone-access-read-terms = Read the terms
zone-access-accept = Accept the terms
zone-access-download = Download
zone-access-download-again = You can download this zone again at { $time }.
zone-access-withdraw = Withdraw the request
zone-access-renew = Ask for a renewal
zone-access-quota =
    { $count ->
        [one] You may download each zone once in { $hours } hours.
       *[other] You may download each zone { $count } times in { $hours } hours.
    }
zone-access-client = A CZDS client works too: give it { $url } as its base URL, for logging in as well.

## The form for a request

zone-access-ask = Ask for access
zone-access-zones = Zones
zone-access-reason = What will you use the data for?
zone-access-name = Your name
zone-access-organization = Organization, if any
zone-access-address = Postal address
zone-access-email = E-mail address
zone-access-phone = Phone number
zone-access-i-accept = I accept the terms.
zone-access-send = Send the request

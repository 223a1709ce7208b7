## The log-in page

account-title = Your account
account-audience = Log in to change your password or to add a second factor.
account-log-in-title = { $page }: log in
account-logged-in = Logged in as { $account }.
account-error-absent = Log in first.
account-error-invalid = The account, the password or the code is wrong.
account-error-session-ended = Your session has ended. Log in again.
account-error-stale-form = The form is out of date or came from another site. Load the page again.
account-error-suspended = This account is suspended. Ask the registry about it.
account-error-expired = This account has expired. Ask the registry to extend it.
account-error-unavailable = Credentials cannot be checked at the moment. Try again shortly.
account-error-locked-out = Too many failed log-ins. Try again at { $until }, or ask the registry to lift the lock-out.

## Both forms

account-present-password = Current password
account-present-code = Code from your current authenticator
account-present-code-hint = each code works only once
account-cancel = Cancel
account-error-present = The current password or code is wrong. Nothing was changed.

## The password

account-password-change = Change the password
account-password-effect = A new password logs out your other browsers and ends your tokens.
account-password-changed = Your password has been changed.
account-new-password = New password
account-new-password-hint = at least { $least } characters
account-repeated-password = The new password again
account-save = Save
account-error-repeat = The two new passwords differ. Type them again.
account-error-unfit = The new password must be one line of at least { $least } characters, and of no more than 1024 bytes.

## The second factor

account-totp = Second factor
account-totp-on = On. Each log-in needs a code from your authenticator app. If you lose the app, ask the registry.
account-totp-off = Off. Your password alone opens this account.
account-totp-enrol = Set up an authenticator app
account-totp-replace = Move to another authenticator app
account-totp-effect = Nothing changes until you confirm with a code. After that, every log-in needs a code, so a program that sends only your password stops working.
account-totp-scan = 1. Scan this with the app
account-totp-image = A QR code that holds the key below
account-totp-open = Open the app on this device
account-totp-key = Or type this key into the app:
account-totp-confirm = 2. Confirm
account-new-code = The six digits that the app now shows
account-totp-turn-on = Turn on
account-totp-enrolled = Your authenticator app is set up. You will need it to log in.
account-error-new-code = That code does not fit this key. Check the device’s clock, and try the next code. Nothing was changed.

//! Makes links of stored e-mail addresses and phone numbers, for the filters `mailto` and `tel`.
//!
//! A stored value is anyone's text, so it must not be able to add a recipient, a subject or a code
//! to dial. A value that is not plainly an address or a number gets no link.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

/// The characters that are escaped in a part of a URL: all but the unreserved ones of RFC 3986,
/// section 2.3.
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// Escapes a text for use in a path or a query.
pub(super) fn urlencode(text: &str) -> String {
    utf8_percent_encode(text, RESERVED).to_string()
}

/// Returns the `mailto` URL of one address (RFC 6068).
pub(super) fn mailto(address: &str) -> Option<String> {
    let (local, domain) = address.split_once('@')?;
    let is_plain = |part: &str| !part.is_empty() && !part.contains(['@', ' ', ',', ';', '<', '>']);
    (is_plain(local) && is_plain(domain))
        .then(|| format!("mailto:{}@{}", urlencode(local), urlencode(domain)))
}

/// Returns the `tel` URL of an international number (RFC 3966), such as EPP's `+1.5555550100`.
pub(super) fn tel(number: &str) -> Option<String> {
    let digits = number.strip_prefix('+')?.replace(['.', ' ', '-'], "");
    let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| format!("tel:+{digits}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_value_adds_nothing_to_its_link() {
        assert_eq!(mailto("a+b@x.example?body=1").unwrap(), "mailto:a%2Bb@x.example%3Fbody%3D1");
        assert_eq!([mailto("a@x.example,b@y.example"), mailto("n/a")], [None, None]);
        assert_eq!(tel("+1.555 555-0100").unwrap(), "tel:+15555550100");
        assert_eq!([tel("+1.555;ext=1"), tel("*#06#"), tel("5555550100")], [None, None, None]);
    }
}

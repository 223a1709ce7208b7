//! Finds a country's two-letter code, which is what a registry stores, from its name.

use std::collections::HashMap;
use std::sync::LazyLock;

use isocountry::CountryCode;

use super::pattern::folded;

/// The code for each name, by the name's [`key`].
static CODES: LazyLock<HashMap<String, &'static str>> = LazyLock::new(|| {
    let official = CountryCode::iter().map(|country| (key(country.name()), country.alpha2()));
    let lines = include_str!("countries.txt").lines().filter(|line| !line.starts_with('#'));
    let usual = lines
        .filter_map(|line| line.split_once(' '))
        .flat_map(|(code, names)| names.split(';').map(move |name| (key(name), code)));
    official.chain(usual).collect()
});

/// Returns the letters of a name, without its case, its accents and the words that people leave out.
fn key(name: &str) -> String {
    let name = folded(name);
    let words = name.split(|character: char| !character.is_alphanumeric());
    words.filter(|word| !["the", "and"].contains(word)).collect()
}

/// Returns the code of the country that has this name in English, French, German or Swedish.
pub fn code_of_name(name: &str) -> Option<&'static str> {
    CODES.get(&key(name)).copied()
}

/// Returns the two-letter code for a name or a three-letter code.
pub fn code_of(text: &str) -> Option<&'static str> {
    code_of_name(text).or_else(|| Some(CountryCode::for_alpha3_caseless(text).ok()?.alpha2()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_usual_name_hides_an_official_one() {
        for country in CountryCode::iter() {
            assert_eq!(code_of(country.name()), Some(country.alpha2()));
        }
        let names = ["the Netherlands", "etats unis", "Bosnia & Herzegovina", "che", "Atlantis"];
        assert_eq!(names.map(code_of), [Some("NL"), Some("US"), Some("BA"), Some("CH"), None]);
    }
}

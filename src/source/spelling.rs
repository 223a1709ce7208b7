//! The ways in which one key may be stored, so that its rows can be found through a plain index.
//!
//! The regular ways are worked out: A- or U-labels, lower or upper case, with or without the final
//! dot. Any other is remembered when it is met, in a row or in the change log.

use std::io::{self, Read, Write};

use borsh::{BorshDeserialize, BorshSerialize};

use super::contract::ObjectKind;
use crate::registry::Name;

/// The irregular spellings that have been met, by normalised key. It clones in constant time.
#[derive(Clone, Default)]
pub(super) struct ObjectKeySpellings(imbl::OrdMap<(ObjectKind, String), Vec<String>>);

impl ObjectKeySpellings {
    /// Remembers that `key` is stored as `stored`, unless that is a regular spelling.
    pub fn note(&mut self, kind: ObjectKind, key: &str, stored: &str) {
        if stored != key && !regular(kind, key).iter().any(|spelling| spelling == stored) {
            let known = self.0.entry((kind, key.into())).or_default();
            if !known.iter().any(|spelling| spelling == stored) {
                known.push(stored.into());
            }
        }
    }

    /// Every spelling to ask for.
    pub fn all(&self, kind: ObjectKind, key: &str) -> Vec<String> {
        let mut all = regular(kind, key);
        all.extend(self.0.get(&(kind, key.into())).into_iter().flatten().cloned());
        all
    }

    /// Forgets a key's irregular spellings. Those still in use are noted again as their rows are read.
    pub fn forget(&mut self, kind: ObjectKind, key: &str) {
        self.0.remove(&(kind, key.into()));
    }
}

impl BorshSerialize for ObjectKeySpellings {
    fn serialize<W: Write>(&self, out: &mut W) -> io::Result<()> {
        Vec::from_iter(&self.0).serialize(out)
    }
}

impl BorshDeserialize for ObjectKeySpellings {
    fn deserialize_reader<R: Read>(input: &mut R) -> io::Result<Self> {
        let entries = Vec::<((ObjectKind, String), Vec<String>)>::deserialize_reader(input)?;
        Ok(Self(entries.into_iter().collect()))
    }
}

/// The spellings of a key that need not be remembered.
pub(super) fn regular(kind: ObjectKind, key: &str) -> Vec<String> {
    if !kind.is_named() {
        return vec![key.into()];
    }
    let unicode = Name::parse(key).ok().and_then(|name| name.as_ref().unicode());
    let forms = unicode.into_iter().chain([key.to_owned()]);
    let cases = forms.flat_map(|form| [form.to_uppercase(), form]);
    cases.flat_map(|form| [format!("{form}."), form]).collect()
}

//! The contacts as stored, hidden values and all. Only a [`Privilege`] can build this.

use std::sync::OnceLock;

use super::bits::Bits;
use super::columns::{Line, Texts};
use super::sheet::Sheet;
use crate::policy::{Privilege, View};
use crate::registry::Contact;
use crate::search::field::{Field, Likeness};

pub struct Contacts {
    pub sheet: Sheet<Contact>,
    columns: [OnceLock<(Field, Texts)>; Field::COUNT],
}

fn write(field: Field, contact: &Contact, line: &mut Line) {
    for value in field.values(&contact.text()).iter().filter(|value| !value.is_empty()) {
        line.value(|out| field.fold(value, out));
    }
}

impl Contacts {
    pub fn new(view: &View, privilege: Privilege) -> Self {
        let sheet = Sheet::new(view.contacts(privilege).iter().cloned().collect());
        Self { sheet, columns: Default::default() }
    }

    pub fn put(&mut self, contact: &Contact) {
        let row = self.sheet.put(contact);
        for (field, texts) in self.columns.iter_mut().filter_map(OnceLock::get_mut) {
            texts.set(row, |line| write(*field, contact, line));
        }
    }

    pub fn select(&self, likeness: &Likeness) -> Bits {
        likeness.0.iter().fold(self.sheet.present.clone(), |rows, &(field, ref pattern)| {
            let (_, texts) = self.columns[field as usize].get_or_init(|| {
                (field, Texts::new(&self.sheet.rows, |contact, line| write(field, contact, line)))
            });
            rows.and(&texts.select(pattern))
        })
    }
}

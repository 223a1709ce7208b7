//! [`FormFields`] is a posted form in which a name can repeat, as those of tick boxes do.

use crate::access::accounts::LogInRequest;

/// The names and values of a posted form, in order.
#[derive(Default)]
pub struct FormFields(pub Vec<(String, String)>);

impl FormFields {
    /// Returns every value with this name.
    pub fn all(&self, name: &str) -> Vec<String> {
        self.0.iter().filter(|(key, _)| key == name).map(|(_, value)| value.clone()).collect()
    }

    /// Returns the last value with this name, or an empty string.
    pub fn get(&self, name: &str) -> String {
        self.all(name).pop().unwrap_or_default()
    }

    /// Returns what was typed into the fields of `log-in-form.html`.
    pub fn log_in(&self) -> LogInRequest {
        LogInRequest {
            username: self.get("username"),
            password: self.get("password"),
            code: self.get("code"),
        }
    }
}

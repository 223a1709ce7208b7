//! Reads the fields that the forms of the search page send, and turns them into a search.

use serde::{Deserialize, Serialize};

use crate::access::caller::{LONGEST_PURPOSE, Purpose};
use crate::search::language;
use crate::search::order::{SortOrder, SortProperty};
use crate::search::paging::PageRequest;
use crate::search::query::DateField;
use crate::web::Message;

/// One entry in the search page's menu of sort orders.
pub struct SortChoice {
    /// The value of the form field `sort`. The menu shows the message `search-sort-NAME`.
    pub name: &'static str,
    property: SortProperty,
    descending: bool,
}

/// The sort orders that the page offers. The first is the default.
pub const SORT_CHOICES: [SortChoice; 5] = [
    SortChoice { name: "name", property: SortProperty::Name, descending: false },
    SortChoice {
        name: "newest",
        property: SortProperty::Date(DateField::Created),
        descending: true,
    },
    SortChoice {
        name: "oldest",
        property: SortProperty::Date(DateField::Created),
        descending: false,
    },
    SortChoice {
        name: "changed",
        property: SortProperty::Date(DateField::Updated),
        descending: true,
    },
    SortChoice {
        name: "expiring",
        property: SortProperty::Date(DateField::Expires),
        descending: false,
    },
];

/// The pages that are wanted of the two kinds of result.
pub struct ResultPaging {
    pub domains: PageRequest,
    pub applications: PageRequest,
}

/// The fields of all the page's forms; each form sends only some of them. The field names are those
/// of the HTML inputs, and the templates read them back under the same names. Forms are saved as
/// JSON under these names too.
#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub struct SearchForm {
    /// The session's CSRF token.
    #[serde(skip_serializing)]
    pub csrf: String,
    /// The officer's purpose or case reference, for the audit log.
    pub purpose: String,
    /// The query, in the query language.
    pub q: String,
    /// The name of the saved list that is searched for in place of a query.
    pub list: String,
    /// The text that was pasted as a list.
    #[serde(skip)]
    pub pasted: String,
    /// The name of one of the [`SORT_CHOICES`].
    pub sort: String,
    /// The cursors of the pages that led here, separated by spaces and with this page's last. A
    /// cursor only leads forward, so the button for the previous page needs them.
    pub trail: String,
    /// The same for the pages of applications.
    pub application_trail: String,
    /// How a new condition joins the query: `and`, `or` or `not`.
    join: String,
    /// The field of the new condition.
    field: String,
    /// The value of the new condition. If it is blank, there is no new condition.
    value: String,
    /// The domain whose record is wanted.
    pub name: String,
    /// The id of the application whose record is wanted.
    pub application: String,
    /// The format of an export.
    pub format: String,
}

impl SearchForm {
    /// Moves the new condition, if there is one, into the query's text, where the officer can read
    /// and edit it.
    pub fn add_condition(&mut self) {
        let value = std::mem::take(&mut self.value);
        if value.trim().is_empty() {
            return;
        }
        let term = language::term(&self.field, value.trim());
        let negation = if self.join == "not" { "NOT " } else { "" };
        self.q = match self.q.trim() {
            "" => format!("{negation}{term}"),
            so_far if self.join == "or" => format!("{so_far} OR {term}"),
            so_far if language::has_top_level_or(so_far) => {
                format!("({so_far}) AND {negation}{term}")
            }
            so_far => format!("{so_far} AND {negation}{term}"),
        };
    }

    /// Returns an empty form that keeps the purpose of an earlier one.
    pub fn with_purpose_of(earlier: Self) -> Self {
        Self { purpose: earlier.purpose, ..Self::default() }
    }

    /// Returns the stated purpose. The page always requires one.
    pub fn purpose(&self) -> Result<Purpose, Message> {
        let too_long = |_| Message::new("search-error-long-purpose").with("limit", LONGEST_PURPOSE);
        let purpose = Purpose::new(&self.purpose).map_err(too_long)?;
        match purpose.as_str() {
            "" => Err(Message::new("search-error-no-purpose")),
            _ => Ok(purpose),
        }
    }

    /// Returns the template that has this kind of form.
    pub fn template(&self) -> &'static str {
        if self.list.is_empty() { "search.html" } else { "search-list.html" }
    }

    /// Returns the query as the audit log and an export give it. The entries of a list are in the
    /// audit entry of its upload.
    pub fn audited_query(&self) -> String {
        if self.list.is_empty() { self.q.clone() } else { format!("list {}", self.list) }
    }

    /// Asks for the pages that the trails lead to.
    pub fn wanted_pages(&self, size: usize) -> Result<ResultPaging, Message> {
        Ok(ResultPaging {
            domains: self.page(size, &self.trail)?,
            applications: self.page(size, &self.application_trail)?,
        })
    }

    /// Asks for the first pages, wherever the trails lead.
    pub fn first_pages(&self, size: usize) -> Result<ResultPaging, Message> {
        Ok(ResultPaging { domains: self.page(size, "")?, applications: self.page(size, "")? })
    }

    /// Asks for the page at the end of a trail. An unknown order is taken as the default.
    fn page(&self, size: usize, trail: &str) -> Result<PageRequest, Message> {
        let chosen = SORT_CHOICES.iter().find(|choice| choice.name == self.sort);
        let choice = chosen.unwrap_or(&SORT_CHOICES[0]);
        let order = SortOrder::by(choice.property, choice.descending);
        PageRequest::new(&self.audited_query(), order, size, trail.split_whitespace().next_back())
            .map_err(|_| Message::new("search-error-cursor"))
    }
}

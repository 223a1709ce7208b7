use super::Schema;

pub(super) const SCHEMA: Schema = Schema { part: "grants", steps: &[] };

use super::Schema;

pub(super) const SCHEMA: Schema = Schema { part: "contract", steps: &[] };

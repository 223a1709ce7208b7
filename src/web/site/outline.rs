//! Lists what each message of a Fluent file needs in order to be formatted.

use std::collections::BTreeSet;

use fluent_bundle::FluentResource;
use fluent_syntax::ast::{Entry, Expression, InlineExpression, Pattern, PatternElement};

/// One message, without its words.
#[derive(Default)]
pub(super) struct MessageOutline {
    pub id: String,
    /// Where it starts in its file, in bytes.
    pub offset: usize,
    /// The variables that it uses, in any of its variants.
    pub variables: BTreeSet<String>,
    /// The other messages that it includes.
    pub references: BTreeSet<String>,
}

/// Outlines the messages of a file, in their order.
pub(super) fn outline(resource: &FluentResource) -> Vec<MessageOutline> {
    let messages = resource.entries().filter_map(|entry| {
        let Entry::Message(message) = entry else { return None };
        let id = message.id.name;
        // The parser borrows each name from the source.
        let offset = id.as_ptr().addr().saturating_sub(resource.source().as_ptr().addr());
        let mut found = MessageOutline { id: id.into(), offset, ..MessageOutline::default() };
        message.value.iter().for_each(|pattern| found.add_pattern(pattern));
        Some(found)
    });
    messages.collect()
}

impl MessageOutline {
    fn add_pattern(&mut self, pattern: &Pattern<&str>) {
        for element in &pattern.elements {
            if let PatternElement::Placeable { expression } = element {
                self.add_expression(expression);
            }
        }
    }

    fn add_expression(&mut self, expression: &Expression<&str>) {
        match expression {
            Expression::Inline(inline) => self.add_inline(inline),
            Expression::Select { selector, variants } => {
                self.add_inline(selector);
                for variant in variants {
                    self.add_pattern(&variant.value);
                }
            }
        }
    }

    fn add_inline(&mut self, inline: &InlineExpression<&str>) {
        match inline {
            InlineExpression::VariableReference { id } => _ = self.variables.insert(id.name.into()),
            InlineExpression::MessageReference { id, .. } => {
                self.references.insert(id.name.into());
            }
            InlineExpression::FunctionReference { arguments, .. } => {
                for argument in &arguments.positional {
                    self.add_inline(argument);
                }
            }
            InlineExpression::Placeable { expression } => self.add_expression(expression),
            _ => {}
        }
    }
}

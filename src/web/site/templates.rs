//! Compiles the built-in templates and the operator's into one engine.

use anyhow::{Context, Result, anyhow, ensure};
use minijinja::syntax::SyntaxConfig;
use minijinja::value::Value;
use minijinja::{AutoEscape, Environment, UndefinedBehavior};

use super::folder::SiteFolder;
use super::links;
use crate::registry::counted;

/// A built-in template: its name, which is unique in the whole site, and its text.
///
/// Beside its own values, it can use `t`, `sentence`, `site`, `language`, `root` (the path that our own links
/// start with), the filters `urlencode`, `mailto`, `tel` and `counted`, and the test `hidden`.
pub type PageTemplate = (&'static str, &'static str);

/// What goes before a template's name to reach the built-in one, so that the operator's can extend
/// the one that it replaces.
pub(super) const BUILT_IN: &str = "built-in/";

/// Returns an engine with every template. An error names the operator's file and line.
pub(super) fn compile(
    built_in: &[PageTemplate],
    folder: &SiteFolder,
) -> Result<Environment<'static>> {
    let mut engine = Environment::new();
    engine.set_syntax(SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).build()?);
    engine.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    engine.set_auto_escape_callback(|_| AutoEscape::Html);
    // In debug mode, an error would carry the page's values into the log.
    engine.set_debug(false);
    engine.add_filter("urlencode", links::urlencode);
    engine.add_filter("mailto", links::mailto);
    engine.add_filter("tel", links::tel);
    engine.add_filter("counted", counted);
    engine.add_test("hidden", |value: &Value| *value == Value::from(false));

    for &(name, source) in built_in {
        ensure!(engine.get_template(name).is_err(), "two built-in templates are named {name}");
        engine.add_template(name, source).with_context(|| format!("the page {name}"))?;
    }
    for file in &folder.templates {
        engine.add_template_owned(file.name(), file.text.clone()).map_err(|error| {
            let detail = error.detail().unwrap_or("the template cannot be read");
            anyhow!("{}:{}: {detail}", file.path.display(), error.line().unwrap_or(1))
        })?;
    }
    if !folder.templates.is_empty() {
        for &(name, source) in built_in {
            engine.add_template_owned(format!("{BUILT_IN}{name}"), source)?;
        }
    }
    Ok(engine)
}

//! The order of the modules, as the crate's documentation, the manual and the code have it.

use std::path::Path;

use regex::Regex;

use crate::{read, source};

fn all(pattern: &str, text: &str) -> Vec<String> {
    Regex::new(pattern).unwrap().captures_iter(text).map(|found| found[1].to_owned()).collect()
}

fn code_beneath(path: &Path) -> String {
    match path.read_dir() {
        Ok(entries) => entries.map(|entry| code_beneath(&entry.unwrap().path())).collect(),
        Err(_) if path.extension().is_some_and(|ending| ending == "rs") => read(path),
        Err(_) => String::new(),
    }
}

#[test]
fn each_module_uses_only_those_that_both_descriptions_put_before_it() {
    let lib = read(source("src/lib.rs"));
    let order = all(r"(?m)^//! \d+\. `(\w+)`", &lib);
    let in_manual = all(r"(?m)^\| `(\w+)` \|", &read(source("docs/how-it-works/architecture.md")));
    assert_eq!(in_manual[..order.len()], order);
    let mut described = [&in_manual[..], &["fuzz".into()]].concat();
    described.sort();
    assert_eq!(described, all(r"(?m)^mod (\w+);", &lib));

    for (index, module) in order.iter().enumerate() {
        let code = code_beneath(&source(&format!("src/{module}")));
        let mut used = all(r"(?m)^\s*use crate::(\w+)", &code);
        used.retain(|other| other != module && other != "fuzz");
        assert_eq!(used.is_empty(), index == 0, "{module}");
        let later = used.iter().find(|other| order[index + 1..].contains(other));
        assert_eq!(later, None, "{module} uses a later module");
    }
}

#[test]
fn each_source_file_that_the_descriptions_name_is_there() {
    let walk = read(source("docs/how-it-works/commit-to-ixfr.md"));
    let mut paths = all(r"`src/([\w/.]+)`", &walk);
    paths.extend(all(r"`(\w+/[\w/]+\.rs)`", &read(source("src/lib.rs"))));
    assert!(paths.len() > 10);
    for path in paths {
        assert!(source(&format!("src/{path}")).exists(), "{path}");
    }
}

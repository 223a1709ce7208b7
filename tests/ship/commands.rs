//! The manual's commands, tried on a running demo.
//!
//! No line goes to a shell, so a page cannot make the test reach a database or a path of its own.

use std::process::Command;

use regex::Regex;

use crate::manual::Page;
use crate::support::{Installation, Ran, Service, run};

/// A command with one of these words needs a file, a request or a moment that the demo lacks.
/// It may fail, but not as a wrong call.
const NEED_MORE: [&str; 8] = [
    "import",
    "diff",
    "ds-seen",
    "roll",
    "lift",
    "grant",
    "--head",
    "/etc/zoneherald/zoneherald.toml",
];

/// The words of each command in a block, up to its first redirection.
fn commands(block: &str) -> Vec<Vec<String>> {
    let token =
        Regex::new(r##"'([^']*)'|"([^"]*)"|(#.*|\n|[|;&]+|\d?[<>]+ *\S+)|([^\s;|]+)"##).unwrap();
    let mut all = vec![Vec::new()];
    for found in token.captures_iter(&block.replace("\\\n", " ")) {
        match [1, 2, 4].into_iter().find_map(|group| found.get(group)) {
            Some(word) => all.last_mut().unwrap().push(word.as_str().to_owned()),
            None => all.push(Vec::new()),
        }
    }
    for words in &mut all {
        let is_prefix = |word: &&String| word.contains('=') || ["$", "sudo"].contains(&&***word);
        words.drain(..words.iter().take_while(is_prefix).count());
    }
    all.retain(|words| !words.is_empty());
    all
}

fn is_ours(program: &str) -> bool {
    matches!(program.rsplit('/').next(), Some("zoneherald" | "zoneheraldctl"))
}

/// `whois` or `curl`, asking the demo's own ports.
fn asks_the_demo(words: &[String]) -> bool {
    let mut urls = words.iter().filter(|word| word.contains("://")).peekable();
    let is_demo = |url: &String| {
        ["8080", "9180"].iter().any(|port| url.starts_with(&format!("http://127.0.0.1:{port}/")))
    };
    match words[0].as_str() {
        "whois" => words.join(" ").starts_with("whois -h 127.0.0.1 -p 4343 --no-recursion "),
        "curl" => urls.peek().is_some() && urls.all(is_demo),
        _ => false,
    }
}

struct Demo {
    folder: Installation,
    _service: Service,
}

impl Demo {
    fn start() -> Self {
        let folder = Installation::empty();
        let demo = folder.command(&["demo", "--address", &folder.address.to_string()]);
        let mut service = Service::start(demo, folder.address);
        service.wait_for("/readyz");
        folder.write("input", "an invented password\n");
        Self { folder, _service: service }
    }

    fn run(&self, words: &[String]) -> Ran {
        let address = self.folder.address.to_string();
        let mut command = match is_ours(&words[0]) {
            true => self.folder.command(&[]),
            false => Command::new(&words[0]),
        };
        let moved = words[1..].iter().map(|word| word.trim_start_matches(['/', '~']));
        command.args(moved.map(|word| word.replace("127.0.0.1", &address)));
        // These two do not end, and are tried elsewhere; the parser reads up to `--help`.
        if words.iter().any(|word| word == "serve") || words.get(1).is_some_and(|it| it == "demo") {
            command.arg("--help");
        }
        command.env("ZONEHERALD_CONFIG", "demo/zoneherald.toml").env("no_proxy", "*");
        let input = std::fs::File::open(self.folder.path("input")).unwrap();
        run(command.current_dir(self.folder.path("")).stdin(input))
    }
}

#[test]
#[ignore = "needs whois and curl"]
fn every_command_in_a_shell_block_runs_on_the_demo() {
    let (mut succeeded, mut failed) = (0, String::new());
    for page in Page::all() {
        let mut demo = None;
        let all = page.blocks(&["sh", "bash", "console"]).into_iter().flat_map(commands);
        for words in all.filter(|words| is_ours(&words[0]) || asks_the_demo(words)) {
            let ran = demo.get_or_insert_with(Demo::start).run(&words);
            match ran.code {
                Some(0) => succeeded += 1,
                Some(1) if words.iter().any(|word| NEED_MORE.contains(&word.as_str())) => {}
                _ => {
                    failed +=
                        &format!("{}: {}\n{}{}\n", page.name(), words.join(" "), ran.out, ran.err)
                }
            }
        }
    }
    assert!(succeeded > 0 && failed.is_empty(), "{failed}");
}

#[test]
fn every_command_named_in_a_sentence_exists_with_its_options() {
    let (named, folder) =
        (Regex::new(r"`zoneherald(?:ctl)? ([a-z][^`]*)`").unwrap(), Installation::empty());
    let (mut tried, mut unknown) = (0, Vec::new());
    for page in Page::all() {
        for found in page.prose().flat_map(|prose| named.captures_iter(prose)) {
            let words: Vec<_> =
                found[1].split_whitespace().map(|it| it.trim_matches(['[', ']'])).collect();
            let is_command =
                |word: &&&str| word.starts_with(char::is_lowercase) && !word.contains('|');
            let command = words.iter().take_while(is_command).take(2);
            let help = run(folder.command(&[]).args(command).arg("--help"));
            let mut options = words.iter().filter(|word| word.starts_with("--"));
            tried += 1;
            if help.code != Some(0) || !options.all(|option| help.out.contains(option)) {
                unknown.push(format!("{}: {}", page.name(), &found[0]));
            }
        }
    }
    assert!(tried > 0 && unknown.is_empty(), "{unknown:#?}");
}

//! The manual's commands. Those in `sh` blocks run on a demo. Those in sentences and tables are
//! compared with the commands that the binary's help lists.
//!
//! No line goes to a shell, so a page cannot make the test reach a database or a path of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use regex::Regex;

use crate::manual::{Page, assert_lists_all};
use crate::support::{Installation, Ran, Service, run};

/// A command with one of these words needs a file, a request or a moment that the demo lacks.
/// It may fail, but not as a wrong call.
const NEED_MORE: [&str; 16] = [
    "import",
    "diff",
    "ds-seen",
    "foreign",
    "confirm",
    "take-over",
    "hand-over",
    "ksr",
    "sign-ksr",
    "import-skr",
    "roll",
    "lift",
    "grant",
    "brda",
    "--head",
    "/etc/zoneherald/zoneherald.toml",
];

/// The words of each command in a block, up to its first redirection.
pub fn commands(block: &str) -> Vec<Vec<String>> {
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

/// Whether the command is `whois` or `curl`, and asks only the demo's own ports.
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

/// A running demo, in a folder of its own.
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
        if words.iter().any(|word| word == "serve")
            || words.get(1).is_some_and(|word| word == "demo")
        {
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
    let mut succeeded = 0;
    let mut failed = String::new();
    for page in Page::all() {
        let mut demo = None;
        let all = page.blocks_in("sh").into_iter().flat_map(commands);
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

/// What `--help` says about one command.
struct Help {
    subcommands: Vec<String>,
    /// The long options, with their dashes. They include those that every command takes.
    options: BTreeSet<String>,
}

/// The help of every command, by the words that call it. The program's own is under "".
fn all_help() -> BTreeMap<String, Help> {
    let folder = Installation::empty();
    let subcommand = Regex::new(r"(?m)^  ([a-z][a-z-]*) ").unwrap();
    let option = Regex::new(r"(?m)^  (?:-\w,|   ) (--[a-z-]+)").unwrap();
    let mut all = BTreeMap::new();
    let mut unread = vec![String::new()];
    while let Some(path) = unread.pop() {
        let text = run(folder.command(&[]).args(path.split_whitespace()).arg("--help")).ok();
        let listed = text.split("\n\n").find(|part| part.starts_with("Commands:")).unwrap_or("");
        let names = subcommand.captures_iter(listed).map(|found| found[1].to_owned());
        let subcommands: Vec<_> = names.filter(|name| name != "help").collect();
        unread.extend(subcommands.iter().map(|name| format!("{path} {name}").trim().to_owned()));
        let options = option.captures_iter(&text).map(|found| found[1].to_owned()).collect();
        all.insert(path, Help { subcommands, options });
    }
    all
}

/// A command as the manual writes it, such as `zone build [ZONE] [--resign]`.
struct Call<'a> {
    /// Its leading words that name a command.
    path: String,
    options: Vec<&'a str>,
}

impl<'a> Call<'a> {
    /// Returns `None` if it names a command or an option that does not exist.
    fn parse(text: &'a str, help: &BTreeMap<String, Help>) -> Option<Self> {
        let words = text.split_whitespace().map(|word| word.trim_matches(['[', ']']));
        let mut path = String::new();
        for word in words.clone().take_while(|word| word.starts_with(char::is_lowercase)) {
            if help[&path].subcommands.is_empty() {
                break;
            }
            path = format!("{path} {word}").trim().to_owned();
            help.get(&path)?;
        }
        let options: Vec<_> = words.filter(|word| word.starts_with("--")).collect();
        let exist = options.iter().all(|option| help[&path].options.contains(*option));
        exist.then_some(Self { path, options })
    }
}

#[test]
fn every_command_named_in_a_sentence_exists_with_its_options() {
    let help = all_help();
    for wrong in ["zone rebuild", "zone build --res", "key list --resign", "bar list"] {
        assert!(Call::parse(wrong, &help).is_none(), "{wrong}");
    }
    let mut tried = 0;
    let mut unknown = Vec::new();
    for page in Page::all().iter().filter(|page| !page.file.ends_with("old-spellings.md")) {
        for code in page.inline_code() {
            // The program's name may be left out, as in `zone build`.
            let call = match code.split_once(' ') {
                Some((program, call)) if is_ours(program) => call,
                Some((first, _)) if help.contains_key(first) => code,
                _ => continue,
            };
            tried += 1;
            if Call::parse(call, &help).is_none() {
                unknown.push(format!("{}: {code}", page.name()));
            }
        }
    }
    assert!(tried > 0 && unknown.is_empty(), "{unknown:#?}");
}

#[test]
fn the_table_of_commands_has_every_command_and_option() {
    let help = all_help();
    let global = &help[""].options;
    let mut real = global.clone();
    for (path, command) in help.iter().filter(|(_, command)| command.subcommands.is_empty()) {
        real.insert(path.clone());
        real.extend(command.options.difference(global).map(|option| format!("{path} {option}")));
    }

    let mut listed = BTreeSet::new();
    for row in Page::at("docs/reference/commands.md").rows() {
        let text = row.cells[0][0];
        let Call { path, options } = Call::parse(text, &help).expect(text);
        listed.extend(options.iter().map(|option| format!("{path} {option}").trim().to_owned()));
        if !path.is_empty() {
            listed.insert(path);
        }
    }
    assert_lists_all(&listed, &real);
}

#[test]
fn each_old_spelling_of_a_command_calls_the_new_one() {
    let folder = Installation::empty();
    let help = |call: &str| run(folder.command(&[]).args(call.split(' ')).arg("--help")).ok();
    let page = Page::at("docs/reference/old-spellings.md");
    let rows: Vec<_> = page.rows().into_iter().filter(|row| row.section == "Commands").collect();
    assert!(!rows.is_empty());
    for row in rows {
        assert_eq!(help(row.cells[0][0]), help(row.cells[1][0]));
    }
}

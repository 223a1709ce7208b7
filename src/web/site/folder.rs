//! Reads the folder that `[site] templates` names.
//!
//! ```text
//! NAME.html                  a template, which replaces the built-in one of that name
//! style.css                  rules that follow the built-in ones
//! messages/LANGUAGE/*.ftl    messages, which replace built-in ones or add a language
//! ```

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use unic_langid::LanguageIdentifier;

use crate::config::{LanguageTag, text};

/// A text file of the operator's.
pub(super) struct SiteFile {
    pub path: PathBuf,
    pub text: String,
}

/// The message files of one language.
pub(super) struct LanguageFolder {
    pub tag: LanguageIdentifier,
    pub files: Vec<SiteFile>,
}

/// All that the operator's folder holds.
#[derive(Default)]
pub(super) struct SiteFolder {
    pub templates: Vec<SiteFile>,
    pub style: Option<SiteFile>,
    pub languages: Vec<LanguageFolder>,
    /// The files and folders that have no use where they are.
    pub ignored: Vec<PathBuf>,
}

impl SiteFile {
    fn read(path: PathBuf) -> Result<Self> {
        Ok(Self { text: text::read(&path)?, path })
    }

    /// Returns the file's name in lower case, which is a template's name.
    pub fn name(&self) -> String {
        name_of(&self.path)
    }

    /// Returns `PATH:LINE` for a byte offset in the text.
    pub fn place(&self, offset: usize) -> String {
        let line = self.text.bytes().take(offset).filter(|byte| *byte == b'\n').count() + 1;
        format!("{}:{line}", self.path.display())
    }
}

impl SiteFolder {
    pub fn read(folder: &Path) -> Result<Self> {
        let mut found = Self::default();
        for path in entries(folder)? {
            match name_of(&path).as_str() {
                "messages" => found.read_messages(&path)?,
                "style.css" => found.style = Some(SiteFile::read(path)?),
                name if name.ends_with(".html") => found.templates.push(SiteFile::read(path)?),
                _ => found.ignored.push(path),
            }
        }
        Ok(found)
    }

    fn read_messages(&mut self, folder: &Path) -> Result<()> {
        for language in entries(folder)? {
            if !language.is_dir() {
                self.ignored.push(language);
                continue;
            }
            let LanguageTag(tag) = LanguageTag::try_from(name_of(&language))
                .map_err(|problem| anyhow!("{}: {problem}", language.display()))?;
            let (files, others): (Vec<_>, Vec<_>) =
                entries(&language)?.into_iter().partition(|path| name_of(path).ends_with(".ftl"));
            self.ignored.extend(others);
            let files = files.into_iter().map(SiteFile::read).collect::<Result<_>>()?;
            self.languages.push(LanguageFolder { tag, files });
        }
        Ok(())
    }
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Lists a folder in the order of its names, without hidden files and editors' backups.
fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed = folder.read_dir().and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        listed.with_context(|| format!("cannot read the folder {}", folder.display()))?;
    paths.retain(|path| !name_of(path).starts_with('.') && !name_of(path).ends_with('~'));
    paths.sort();
    Ok(paths)
}

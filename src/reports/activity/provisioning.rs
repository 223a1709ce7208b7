//! Reads the provisioning system's part of the activity report: a heading, and one row of figures.
//!
//! The file may have been through a spreadsheet. Nothing in it is guessed at, since the figures go
//! to ICANN.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use csv::StringRecord;

use super::{COLUMNS, Figure, OLDER_COLUMNS, ZONE_ACCESS};
use crate::config::text;
use crate::registry::counted;

/// The figure in each column that the file has, or `None` for an empty cell.
pub(super) type Figures = BTreeMap<&'static str, Option<Figure>>;

/// Reads the file. Its columns may be any of the report's, in any order.
pub(super) fn read(file: &Path) -> Result<Figures> {
    parse(&text::read(file)?).with_context(|| file.display().to_string())
}

fn parse(text: &str) -> Result<Figures> {
    let known = |row: &StringRecord| row.iter().filter_map(column_named).count();
    let readings = b",;\t|".iter().rev().map(|&delimiter| rows(text, delimiter));
    let rows = readings.max_by_key(|rows| rows.iter().map(known).max()).unwrap_or_default();

    // A title may come before the heading.
    let mut rows = rows.iter().skip_while(|row| known(row) == 0);
    let heading = rows.next().with_context(|| {
        format!("it has no heading with the report's columns, such as {}", COLUMNS[0])
    })?;
    let row = rows.next().context("it has no row of figures under its heading")?;
    if let Some(extra) = rows.next() {
        bail!("line {} is a second row of figures; keep one zone's row only", line(extra));
    }
    let filled = |row: &StringRecord| row.iter().filter(|cell| !cell.is_empty()).count();
    ensure!(
        row.len() >= filled(heading),
        "line {} has {}, but the heading has {}",
        line(row),
        counted(row.len() as u64, "cell"),
        filled(heading)
    );

    let mut figures = Figures::new();
    for index in 0..heading.len().max(row.len()) {
        let title = heading.get(index).unwrap_or_default();
        let cell = row.get(index).unwrap_or_default();
        if title.is_empty() {
            ensure!(cell.is_empty(), "line {}: {cell:?} is under no heading", line(row));
            continue;
        }
        let name = column_named(title).with_context(|| {
            format!("line {}: the report has no column {title:?}; remove it", line(heading))
        })?;
        let figure = figure(name, cell).with_context(|| format!("line {}", line(row)))?;
        let is_new = figures.insert(name, figure).is_none();
        ensure!(is_new, "line {}: the column {name} is there twice; remove one", line(heading));
    }
    Ok(figures)
}

/// Splits the text into rows, without the blank ones and the comments.
fn rows(text: &str, delimiter: u8) -> Vec<StringRecord> {
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    // The text is UTF-8 and the rows may be of any length, so no row can be an error.
    let rows = reader.from_reader(text.as_bytes()).into_records().flatten();
    // A spreadsheet's `#N/A` is no comment.
    let is_comment = |row: &StringRecord| row.get(0).is_some_and(|cell| cell.starts_with("# "));
    rows.filter(|row| row.iter().any(|cell| !cell.is_empty()) && !is_comment(row)).collect()
}

fn line(row: &StringRecord) -> u64 {
    row.position().map_or(0, csv::Position::line)
}

/// Returns the column that a title names, in any case and with any marks between its words.
fn column_named(title: &str) -> Option<&'static str> {
    let letters = |text: &str| text.replace(|sign: char| !sign.is_alphanumeric(), "");
    let wanted = letters(title);
    COLUMNS
        .into_iter()
        .chain(OLDER_COLUMNS)
        .find(|name| letters(name).eq_ignore_ascii_case(&wanted))
}

fn figure(column: &str, cell: &str) -> Result<Option<Figure>> {
    if cell.is_empty() {
        return Ok(None);
    }
    if column == ZONE_ACCESS && cell.eq_ignore_ascii_case("CZDS") {
        return Ok(Some(Figure::Czds));
    }
    let count = cell
        .parse()
        .ok()
        .with_context(|| format!("{column} is {cell:?}; write a whole number, in digits alone"))?;
    Ok(Some(Figure::Count(count)))
}

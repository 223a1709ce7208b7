//! [`CsvWriter`] writes every CSV file that zoneherald makes: RFC 4180, in UTF-8.
//!
//! Cells hold text that strangers wrote, and no spreadsheet may take any of it for a formula.
//! Quoting does not ensure that. Where the list separator is `;`, as in most of Europe, a
//! spreadsheet does not see where our cells start, so it ignores their quotes and begins a new cell
//! at each `;` and each line break inside them. A `'` is therefore put before a formula's first
//! character at each of those places, and not only at the start of a cell.

use std::borrow::Cow;
use std::io::{self, Write};

use csv::{QuoteStyle, Terminator, WriterBuilder};

/// The characters that start a formula, with their full-width forms.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];
/// The characters after which a spreadsheet may begin a cell, even between our quotes.
const CELL_BREAKS: [char; 4] = [';', '\t', '\r', '\n'];

/// A CSV file that is being written. All its rows must have the same number of cells.
pub struct CsvWriter<W: Write>(csv::Writer<W>);

impl<W: Write> CsvWriter<W> {
    /// Starts a file for programs. It has no byte-order mark, and a cell is quoted only if RFC 4180
    /// demands it.
    pub fn plain(out: W) -> Self {
        Self::new(out, QuoteStyle::Necessary)
    }

    /// Starts a file for people. It has the byte-order mark without which spreadsheets misread
    /// UTF-8, and every cell is quoted.
    pub fn for_spreadsheets(mut out: W) -> io::Result<Self> {
        out.write_all("\u{feff}".as_bytes())?;
        Ok(Self::new(out, QuoteStyle::Always))
    }

    fn new(out: W, quotes: QuoteStyle) -> Self {
        Self(WriterBuilder::new().terminator(Terminator::CRLF).quote_style(quotes).from_writer(out))
    }

    /// Writes the headings, or one row.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) -> io::Result<()> {
        for cell in cells {
            self.0.write_field(without_formulas(cell.as_ref()).as_bytes()).map_err(io_error)?;
        }
        self.0.write_record(None::<&[u8]>).map_err(io_error)
    }

    /// Writes out what is buffered, and returns the destination.
    pub fn finish(self) -> io::Result<W> {
        self.0.into_inner().map_err(csv::IntoInnerError::into_error)
    }
}

/// Keeps the kind of an I/O error, so that a caller can tell that its reader has gone.
fn io_error(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(cause) => cause.kind().into(),
        _ => io::Error::other(error),
    }
}

/// Puts a `'` before each character that could start a formula in some spreadsheet.
fn without_formulas(cell: &str) -> Cow<'_, str> {
    if !cell.contains(FORMULA_STARTS) {
        return cell.into();
    }
    let mut safe = String::with_capacity(cell.len() + 1);
    let mut may_start_cell = true;
    for character in cell.chars() {
        if may_start_cell && FORMULA_STARTS.contains(&character) {
            safe.push('\'');
        }
        safe.push(character);
        // A spreadsheet may drop these from the start of a cell.
        let is_dropped = character.is_whitespace() || character.is_control() || character == '"';
        may_start_cell = CELL_BREAKS.contains(&character) || (may_start_cell && is_dropped);
    }
    safe.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(mut writer: CsvWriter<Vec<u8>>, row: &[impl AsRef<str>]) -> String {
        writer.row(row).unwrap();
        String::from_utf8(writer.finish().unwrap()).unwrap()
    }

    #[test]
    fn only_what_could_start_a_formula_is_changed() {
        let row = ["a-b@c.test", "12", "", "+46.8", "x; =1", "one\n@two"];
        assert_eq!(
            written(CsvWriter::plain(Vec::new()), &row),
            "a-b@c.test,12,,'+46.8,x; '=1,\"one\n'@two\"\r\n"
        );
        let for_people = CsvWriter::for_spreadsheets(Vec::new()).unwrap();
        assert_eq!(written(for_people, &["å", "1"]), "\u{feff}\"å\",\"1\"\r\n");
    }

    #[test]
    fn no_cell_is_a_formula_whatever_separator_the_reader_expects() {
        let mut random = fastrand::Rng::with_seed(1);
        let characters = ['=', '@', ';', ',', '\t', '\n', '\r', '"', ' ', 'a'];
        for _ in 0..500 {
            let row: [String; 3] = std::array::from_fn(|_| {
                (0..random.usize(..6)).filter_map(|_| random.choice(characters)).collect()
            });
            let for_people = CsvWriter::for_spreadsheets(Vec::new()).unwrap();
            let file = written(for_people, &row) + &written(CsvWriter::plain(Vec::new()), &row);
            for separator in *b",;\t" {
                let mut reader = csv::ReaderBuilder::new();
                reader.delimiter(separator).has_headers(false).flexible(true);
                for record in reader.from_reader(file.as_bytes()).records() {
                    let is_formula = |cell: &str| cell.trim_start().starts_with(FORMULA_STARTS);
                    assert!(!record.unwrap().iter().any(is_formula), "{file:?}");
                }
            }
        }
    }
}

//! A tar archive of one file, as a stream that is made while it is read.

use std::io::{self, BufRead, Cursor, Read};

use anyhow::{Context, Result};

use crate::registry::Timestamp;

/// The unit of a tar archive. Two blocks of zeros end it.
const BLOCK: u64 = 512;

/// Returns an archive whose one file has the text that `pieces` gives.
///
/// The file's size comes before its content, so `pieces` is called twice and must give the same
/// both times.
pub(super) fn of_one_file<I: Iterator<Item = String>, F: Fn() -> I>(
    name: &str,
    modified: Timestamp,
    pieces: F,
) -> Result<impl Read + use<I, F>> {
    let size: u64 = pieces().map(|piece| piece.len() as u64).sum();
    let mut header = tar::Header::new_ustar();
    header.set_path(name).context("the zone's name is too long for a tar archive")?;
    header.set_entry_type(tar::EntryType::Regular);
    header.set_size(size);
    header.set_mode(0o644);
    header.set_uid(0);
    header.set_gid(0);
    header.set_mtime(modified.seconds().try_into()?);
    header.set_cksum();

    let content = PieceReader { pieces: pieces(), current: Cursor::default() };
    let end = io::repeat(0).take(size.next_multiple_of(BLOCK) - size + 2 * BLOCK);
    Ok(Cursor::new(*header.as_bytes()).chain(content).chain(end))
}

/// Reads pieces of text one after the other.
struct PieceReader<I> {
    pieces: I,
    current: Cursor<String>,
}

impl<I: Iterator<Item = String>> Read for PieceReader<I> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while self.current.fill_buf()?.is_empty() {
            let Some(piece) = self.pieces.next() else { return Ok(0) };
            self.current = Cursor::new(piece);
        }
        self.current.read(into)
    }
}

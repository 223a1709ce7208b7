//! [`DailyFolder`] writes, opens and removes one zone's daily files, with their checksums and
//! signatures.
//!
//! Each file is written under a temporary name, and gets its real name only when it is whole and on
//! disk. So a reader, here or through an SFTP server, never sees part of one.

use std::fs::{self, File, Permissions};
use std::io::{self, BufReader, BufWriter, ErrorKind, Read, Seek, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use chrono::NaiveDate;
use data_encoding::HEXLOWER;
use flate2::bufread::GzDecoder;
use flate2::{Compression, GzBuilder};
use md5::{Digest, Md5};
use tempfile::NamedTempFile;

use crate::config::file_stem;
use crate::openpgp::OpenPgpSigner;
use crate::registry::{Name, Timestamp};

const DATE_FORMAT: &str = "%Y%m%d";
/// The level of gzip. Most of a signed zone is signatures, which no level shrinks, so the usual 6
/// takes far longer and saves little.
const COMPRESSION: Compression = Compression::new(3);

/// One zone's files in the folder of daily files, which all zones share.
#[derive(Clone)]
pub struct DailyFolder {
    folder: PathBuf,
    /// The zone's name, as the names of its files begin.
    stem: String,
}

/// When a daily file was made, and of which serial. This is kept in the file's gzip header, so it
/// survives a copy to another node.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DailyFileInfo {
    pub made_at: Timestamp,
    pub serial: u32,
}

/// An open daily file. Its content stays the same when a newer file takes its name.
pub struct DailyFile {
    pub file: File,
    /// The size in bytes.
    pub size: u64,
    pub info: DailyFileInfo,
}

impl DailyFolder {
    /// Names the zone's files in `folder`, without touching the disk.
    pub fn new(folder: &Path, zone: &Name) -> Self {
        Self { folder: folder.into(), stem: file_stem(zone).into() }
    }

    /// Opens the current file. Returns `None` if there is none, or if its header is not one of
    /// ours.
    pub fn open(&self) -> Result<Option<DailyFile>> {
        let path = self.folder.join(self.file_name(None));
        let file = match File::open(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            opened => opened.with_context(|| format!("cannot read {}", path.display()))?,
        };
        let size = file.metadata()?.len();
        let info = GzDecoder::new(BufReader::new(&file)).header().and_then(|header| {
            let serial = str::from_utf8(header.comment()?).ok()?.strip_prefix("serial ")?;
            let made_at = Timestamp::from_seconds(header.mtime().into());
            Some(DailyFileInfo { made_at, serial: serial.parse().ok()? })
        });
        Ok(info.map(|info| DailyFile { file, size, info }))
    }

    /// Whether the current file has an OpenPGP signature beside it.
    pub fn is_signed(&self) -> bool {
        self.folder.join(self.file_name(None) + ".sig").exists()
    }

    /// Compresses the text that `write` gives, and makes it the current file. With `dated`, it also
    /// keeps a copy under the day's date. Each gets a checksum, and a signature if there is a
    /// `signer`.
    pub fn publish(
        &self,
        info: DailyFileInfo,
        dated: bool,
        signer: Option<&OpenPgpSigner>,
        write: impl FnOnce(&mut BufWriter<&mut dyn Write>) -> Result<()>,
    ) -> Result<()> {
        let zone_file = self.temporary_file()?;
        let header = GzBuilder::new().comment(format!("serial {}", info.serial));
        let header = header.mtime(info.made_at.seconds().try_into()?);
        let mut gzip = header.write(zone_file.as_file(), COMPRESSION);
        let mut text = BufWriter::with_capacity(256 << 10, &mut gzip as &mut dyn Write);
        write(&mut text)?;
        text.into_inner().map_err(io::IntoInnerError::into_error)?;
        gzip.finish()?.sync_all()?;

        let md5 = md5(rewound(zone_file.as_file())?)?;
        let signature =
            signer.map(|signer| signer.sign(rewound(zone_file.as_file())?)).transpose()?;
        let dated = dated.then(|| self.file_name(Some(info.made_at.date())));
        // The current zone file comes last, so after a crash before it the next start does all this
        // again.
        for name in dated.into_iter().chain([self.file_name(None)]) {
            self.put(&format!("{name}.md5"), format!("{md5}  {name}\n").as_bytes())?;
            match &signature {
                Some(signature) => self.put(&format!("{name}.sig"), &signature[..])?,
                None => self.remove(|other| other.strip_suffix(".sig") == Some(&name))?,
            }
            self.put_copy(&name, zone_file.path())?;
        }
        Ok(File::open(&self.folder)?.sync_all()?)
    }

    /// Creates the folder, and removes temporary files that a crash left and the dated files from
    /// before `oldest_kept`. Files with other names are left alone.
    pub fn prepare(&self, oldest_kept: NaiveDate) -> Result<()> {
        fs::create_dir_all(&self.folder)?;
        self.remove(|name| name.starts_with(&self.temporary_prefix()))?;
        let date = |name: &str| {
            let name = name.strip_suffix(".md5").or(name.strip_suffix(".sig")).unwrap_or(name);
            let digits =
                name.strip_prefix(&self.stem)?.strip_prefix('-')?.strip_suffix(".zone.gz")?;
            NaiveDate::parse_from_str(digits, DATE_FORMAT)
                .ok()
                .filter(|&date| self.file_name(Some(date)) == name)
        };
        self.remove(|name| date(name).is_some_and(|date| date < oldest_kept))
    }

    /// Returns the name of a dated file, or with `None` that of the current one.
    fn file_name(&self, date: Option<NaiveDate>) -> String {
        match date {
            Some(date) => format!("{}-{}.zone.gz", self.stem, date.format(DATE_FORMAT)),
            None => format!("{}.zone.gz", self.stem),
        }
    }

    /// Returns how this zone's temporary files begin. No zone's name has a `~`, so no other zone's
    /// files begin so.
    fn temporary_prefix(&self) -> String {
        format!(".{}~", self.stem)
    }

    fn temporary_file(&self) -> io::Result<NamedTempFile> {
        let prefix = self.temporary_prefix();
        // An SFTP server reads the files as another user.
        let readable = Permissions::from_mode(0o644);
        tempfile::Builder::new().prefix(&prefix).permissions(readable).tempfile_in(&self.folder)
    }

    /// Creates or replaces the file `name` atomically.
    fn put(&self, name: &str, mut content: impl Read) -> Result<()> {
        let mut temporary = self.temporary_file()?;
        io::copy(&mut content, temporary.as_file_mut())?;
        temporary.as_file().sync_all()?;
        temporary.persist(self.folder.join(name))?;
        Ok(())
    }

    /// Makes `name` a copy of `original` atomically, by a hard link where the file system has them.
    fn put_copy(&self, name: &str, original: &Path) -> Result<()> {
        let link = self.folder.join(self.temporary_prefix() + "link");
        match fs::hard_link(original, &link) {
            Ok(()) => Ok(fs::rename(link, self.folder.join(name))?),
            Err(_) => self.put(name, File::open(original)?),
        }
    }

    /// Removes the files whose names are `unwanted`.
    fn remove(&self, unwanted: impl Fn(&str) -> bool) -> Result<()> {
        for entry in fs::read_dir(&self.folder)? {
            let entry = entry?;
            if entry.file_name().to_str().is_some_and(&unwanted) {
                fs::remove_file(entry.path())?;
            }
        }
        Ok(())
    }
}

fn rewound(mut file: &File) -> io::Result<&File> {
    file.rewind().map(|()| file)
}

/// Returns the MD5 digest of the rest of the file, in hexadecimal.
fn md5(mut file: &File) -> io::Result<String> {
    let mut hash = Md5::new();
    let mut buffer = vec![0; 256 << 10];
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(HEXLOWER.encode(&hash.finalize())),
            length => hash.update(&buffer[..length]),
        }
    }
}

//! ICANN's Bulk Registration Data Access: a weekly deposit of a zone's thin data (Registry Agreement,
//! Specification 4, section 3.1).
//!
//! [`ThinDeposit`] selects the objects from one view, and [`xml`] spells them. [`DepositKeys::write`]
//! packs them as Specification 2 says: the XML goes into a tar archive, which is compressed and
//! encrypted into the `.ryde` file, and the `.sig` file is the signature of that.
//!
//! The XML is never whole in memory, and never on disk unencrypted.

mod archive;
mod deposit;
mod xml;

use std::fs::{self, File, Permissions};
use std::io::{BufReader, BufWriter, Seek, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use tempfile::NamedTempFile;

pub use self::deposit::ThinDeposit;
use crate::config::BrdaSettings;
use crate::openpgp::{OpenPgpRecipient, OpenPgpSigner};
use crate::registry::Timestamp;

/// The keys that `[brda]` names, both of which have been seen to work.
pub struct DepositKeys {
    recipient: OpenPgpRecipient,
    signer: OpenPgpSigner,
}

/// A deposit that has been written. The field names are keys of `--json`.
#[derive(Serialize)]
pub struct WrittenDeposit {
    pub ryde: PathBuf,
    pub sig: PathBuf,
    /// The moment that the data is of.
    pub watermark: Timestamp,
    pub domains: u64,
    pub registrars: u64,
    /// The domains that were left out, because they cannot be written validly.
    pub skipped: u64,
}

impl DepositKeys {
    /// Reads both keys.
    pub fn load(settings: &BrdaSettings, now: Timestamp) -> Result<Self> {
        let recipient = OpenPgpRecipient::load(&settings.recipient, now);
        let signer =
            OpenPgpSigner::load(&settings.signing_key_file, settings.signing_passphrase.clone());
        Ok(Self {
            recipient: recipient.context("[brda] recipient")?,
            signer: signer.context("[brda] signing_key_file")?,
        })
    }

    /// Writes the deposit's two files into `folder`. `revision` counts the resends of one day's
    /// deposit, from 0.
    ///
    /// Each file gets its name only when it is whole and on disk, and the signature comes last. A
    /// deposit that is there may have been fetched, so it is never replaced.
    pub fn write(
        &self,
        deposit: &ThinDeposit<'_>,
        revision: u16,
        folder: &Path,
    ) -> Result<WrittenDeposit> {
        let stem = deposit.file_stem(revision);
        let written = WrittenDeposit {
            ryde: folder.join(format!("{stem}.ryde")),
            sig: folder.join(format!("{stem}.sig")),
            watermark: deposit.watermark,
            domains: deposit.domains.len() as u64,
            registrars: deposit.registrars.len() as u64,
            skipped: deposit.invalid.len() as u64,
        };
        fs::create_dir_all(folder)?;
        ensure!(
            !written.ryde.exists() && !written.sig.exists(),
            "{stem} is there already; to send that day's deposit again, add --revision {}",
            u32::from(revision) + 1
        );

        let xml = || xml::pieces(deposit, revision);
        let archive = archive::of_one_file(&format!("{stem}.xml"), deposit.watermark, xml)?;
        let mut ryde = temporary_file(folder)?;
        let mut output = BufWriter::new(ryde.as_file());
        self.recipient.encrypt(archive, &mut output)?;
        output.flush()?;
        drop(output);

        ryde.rewind()?;
        let mut sig = temporary_file(folder)?;
        sig.write_all(&self.signer.sign(BufReader::new(ryde.as_file()))?)?;
        for (file, path) in [(ryde, &written.ryde), (sig, &written.sig)] {
            file.as_file().sync_all()?;
            file.persist_noclobber(path)?;
        }
        File::open(folder)?.sync_all()?;
        Ok(written)
    }
}

fn temporary_file(folder: &Path) -> std::io::Result<NamedTempFile> {
    // An SFTP server reads the files as another user.
    tempfile::Builder::new().permissions(Permissions::from_mode(0o644)).tempfile_in(folder)
}

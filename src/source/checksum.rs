//! The checksum by which the source recognises a text that it does not keep.

/// The CRC-32 of `text`. It is stored, so it must stay the same in every release.
pub(super) fn checksum(text: &str) -> u32 {
    let mut checksum = flate2::Crc::new();
    checksum.update(text.as_bytes());
    checksum.sum()
}

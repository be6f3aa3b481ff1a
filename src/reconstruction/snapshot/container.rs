//! A snapshot's envelope: signature, version, a gzip stream, and its checksum.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use flate2::Compression;
use flate2::bufread::GzDecoder;
use flate2::write::GzEncoder;

use crate::error::{Error, Result};
use crate::io::write_atomically;

const SIGNATURE: &[u8; 8] = b"DFUSESNP";
const VERSION: u32 = 1;
const HEADER_BYTES: u64 = 12;
/// The CRC-32 of the gzip stream, then the signature again.
const TRAILER_BYTES: u64 = 12;

pub(super) fn write(path: &Path, body: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    // The body's error must both stop the file from appearing and reach the caller as it is.
    let mut body_error = None;
    let written = write_atomically(path, |file| {
        file.write_all(SIGNATURE)?;
        file.write_all(&VERSION.to_le_bytes())?;
        let mut stream = GzEncoder::new(flate2::CrcWriter::new(&mut *file), Compression::new(2));
        body(&mut stream).map_err(|error| io::Error::other(body_error.insert(error).to_string()))?;
        let checksum = stream.finish()?.crc().sum();
        file.write_all(&checksum.to_le_bytes())?;
        file.write_all(SIGNATURE)
    });
    body_error.map_or(written, Err)
}

/// Checks the whole file before `body` sees any of it.
pub(super) fn read<T>(path: &Path, body: impl FnOnce(&mut dyn Read) -> io::Result<T>) -> Result<T> {
    let unreadable = |source| Error::reading(path, source);
    let damaged = |cause: String| Error::file(path, cause, "use another copy, or an earlier snapshot");
    let mut file = BufReader::new(File::open(path).map_err(unreadable)?);
    let size = file.get_ref().metadata().map_err(unreadable)?.len();

    let mut header = Vec::new();
    (&mut file).take(HEADER_BYTES).read_to_end(&mut header).map_err(unreadable)?;
    if !header.starts_with(&SIGNATURE[..header.len().min(SIGNATURE.len())]) {
        return Err(Error::file(path, "is not a depthfuse snapshot", "give a file that `save` wrote"));
    }
    let cut = || damaged(format!("the snapshot is cut short, at {size} bytes"));
    let stream_bytes = size.checked_sub(HEADER_BYTES + TRAILER_BYTES).ok_or_else(cut)?;
    match header.last_chunk().map_or(0, |bytes| u32::from_le_bytes(*bytes)) {
        VERSION => {}
        0 => return Err(damaged("the snapshot is corrupted: it has format version 0".into())),
        newer => {
            let cause =
                format!("the snapshot has format version {newer}, newer than this release's {VERSION}");
            return Err(Error::file(path, cause, "upgrade depthfuse"));
        }
    }

    let mut stream = flate2::CrcReader::new((&mut file).take(stream_bytes));
    io::copy(&mut stream, &mut io::sink()).map_err(unreadable)?;
    let checksum = stream.crc().sum();
    let mut trailer = [0; TRAILER_BYTES as usize];
    file.read_exact(&mut trailer).map_err(unreadable)?;
    if !trailer.ends_with(SIGNATURE) {
        return Err(cut());
    }
    if !trailer.starts_with(&checksum.to_le_bytes()) {
        return Err(damaged("the snapshot is corrupted: its checksum does not match".into()));
    }

    file.seek(SeekFrom::Start(HEADER_BYTES)).map_err(unreadable)?;
    let mut content = BufReader::new(GzDecoder::new(file.take(stream_bytes)));
    body(&mut content).map_err(|error| damaged(format!("the snapshot is corrupted: {error}")))
}

//! A snapshot's envelope: signature, version, a gzip stream, and its checksum.

use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use flate2::bufread::GzDecoder;
use flate2::write::GzEncoder;
use flate2::{Compression, CrcWriter};

use crate::error::{Error, Result};
use crate::io::Sink;

pub(crate) const SIGNATURE: &[u8; 8] = b"DFUSESNP";
const VERSION: u32 = 2;
const HEADER_BYTES: u64 = 12;
/// The CRC-32 of the gzip stream, then the signature again.
const TRAILER_BYTES: u64 = 12;

/// Writes the newest format's envelope around a body.
pub(super) struct Writer<'a> {
    body: GzEncoder<CrcWriter<&'a mut dyn Write>>,
    name: &'a Path,
}

impl<'a> Writer<'a> {
    pub fn begin(sink: &'a mut Sink) -> Result<Self> {
        sink.put(|out| out.write_all(SIGNATURE).and_then(|()| out.write_all(&VERSION.to_le_bytes())))?;
        Ok(Self { body: GzEncoder::new(CrcWriter::new(sink.stream), Compression::new(2)), name: sink.name })
    }

    pub fn put(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        Sink { stream: &mut self.body, name: self.name }.put(write)
    }

    pub fn finish(self) -> Result<()> {
        let finished = self.body.finish().and_then(|mut out| {
            let checksum = out.crc().sum().to_le_bytes();
            out.write_all(&[&checksum[..], SIGNATURE].concat())
        });
        finished.map_err(|source| Error::writing(self.name, source))
    }
}

/// Checks the whole stream before `body` sees its version and any of it. Errors call it `path`.
/// `body` fails with `Unsupported` for what only a newer release can read.
pub(super) fn read<T>(
    mut file: impl BufRead + Seek,
    path: &Path,
    body: impl FnOnce(u32, &mut dyn Read) -> io::Result<T>,
) -> Result<T> {
    let unreadable = |source| Error::reading(path, source);
    let damaged = |cause: String| Error::file(path, cause, "use another copy, or an earlier snapshot");
    let size =
        file.seek(SeekFrom::End(0)).and_then(|size| file.rewind().map(|()| size)).map_err(unreadable)?;

    let mut header = Vec::new();
    (&mut file).take(HEADER_BYTES).read_to_end(&mut header).map_err(unreadable)?;
    if !header.starts_with(&SIGNATURE[..header.len().min(SIGNATURE.len())]) {
        return Err(Error::file(path, "is not a depthfuse snapshot", "give a file that `save` wrote"));
    }
    let cut = || damaged(format!("the snapshot is cut short, at {size} bytes"));
    let stream_bytes = size.checked_sub(HEADER_BYTES + TRAILER_BYTES).ok_or_else(cut)?;
    let version = header.last_chunk().map_or(0, |bytes| u32::from_le_bytes(*bytes));
    match version {
        1..=VERSION => {}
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
    body(version, &mut content).map_err(|error| match error.kind() {
        io::ErrorKind::Unsupported => Error::file(path, error, "upgrade depthfuse"),
        _ => damaged(format!("the snapshot is corrupted: {error}")),
    })
}

//! Where packed keyframes lie: in memory up to a budget, and then in a temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::panic::UnwindSafe;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use crate::error::{Error, Result};

/// About 50 keyframes of 640×480.
const MEMORY_BUDGET: usize = 16 << 20;

/// How many bytes were put in, and the file. Clones share them.
#[derive(Clone, Default)]
pub(crate) struct Store(Arc<Mutex<(usize, Option<File>)>>);

type Packing = Box<dyn FnOnce() -> Result<Bytes, String> + Send + UnwindSafe>;

#[derive(Clone)]
pub(crate) struct Stored(Arc<LazyLock<Result<Bytes, String>, Packing>>);

enum Bytes {
    InMemory(Arc<[u8]>),
    InFile { store: Store, start: u64, length: usize },
}

impl Store {
    pub fn put(&self, bytes: &[u8]) -> Stored {
        let bytes = self.place(bytes);
        Stored(Arc::new(LazyLock::new(Box::new(|| Ok(bytes)))))
    }

    /// Packs on another thread, where there are any. Reading waits for that.
    pub fn put_later(
        &self,
        pack: impl FnOnce() -> io::Result<Vec<u8>> + Send + UnwindSafe + 'static,
    ) -> Stored {
        let store = self.clone();
        let stored = Stored(Arc::new(LazyLock::new(Box::new(move || {
            pack().map(|bytes| store.place(&bytes)).map_err(|error| error.to_string())
        }))));
        let shared = stored.clone();
        if std::thread::Builder::new().spawn(move || _ = LazyLock::force(&shared.0)).is_err() {
            LazyLock::force(&stored.0);
        }
        stored
    }

    /// Without a disk, as in a browser, or with a full one, the bytes stay in memory.
    fn place(&self, bytes: &[u8]) -> Bytes {
        let (used, file) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        *used = used.saturating_add(bytes.len());
        let mut append = || {
            let file = file.take().map_or_else(tempfile::tempfile, Ok).map(|own| file.insert(own))?;
            let start = file.seek(SeekFrom::End(0))?;
            file.write_all(bytes).map(|()| Bytes::InFile { store: self.clone(), start, length: bytes.len() })
        };
        let in_file = (*used > MEMORY_BUDGET && cfg!(not(target_family = "wasm"))).then(|| append().ok());
        in_file.flatten().unwrap_or_else(|| Bytes::InMemory(bytes.into()))
    }
}

impl Stored {
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn read(&self) -> io::Result<Arc<[u8]>> {
        match LazyLock::force(&self.0) {
            Ok(Bytes::InMemory(bytes)) => Ok(bytes.clone()),
            Ok(Bytes::InFile { store, start, length }) => {
                let (mut store, mut bytes) =
                    (store.0.lock().unwrap_or_else(PoisonError::into_inner), vec![0; *length]);
                let file = store.1.as_mut().ok_or(io::ErrorKind::NotFound)?;
                file.seek(SeekFrom::Start(*start))?;
                file.read_exact(&mut bytes).map(|()| bytes.into())
            }
            Err(error) => Err(io::Error::other(error.clone())),
        }
    }

    pub(super) fn unpack<T>(&self, unpack: impl FnOnce(&[u8]) -> io::Result<T>) -> Result<T> {
        self.read().and_then(|packed| unpack(&packed)).map_err(|error| {
            let remedy = "check the temporary folder's disk, or use another copy of the snapshot";
            Error::input(format!("a keyframe cannot be read: {error}"), remedy)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_past_the_budget_goes_to_a_file_and_comes_back() {
        let store = Store(Arc::new(Mutex::new((MEMORY_BUDGET - 250, None))));
        let stored: Vec<_> = (0..5).map(|value| store.put(&[value; 100])).collect();
        assert_eq!(stored.iter().filter(|one| matches!(**one.0, Ok(Bytes::InMemory(_)))).count(), 2);
        assert!(stored.iter().zip(0..5).rev().all(|(one, value)| *one.read().unwrap() == [value; 100]));
    }
}

//! Where packed keyframes lie: in memory up to a budget, and then in a temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

/// About 200 keyframes of 640×480.
const MEMORY_BUDGET: usize = 64 << 20;

pub(crate) struct Store {
    room_in_memory: usize,
    file: Option<Arc<Mutex<File>>>,
}

#[derive(Clone)]
pub(crate) struct Stored {
    /// Tells it from all others.
    pub id: u64,
    bytes: Bytes,
}

#[derive(Clone)]
enum Bytes {
    InMemory(Arc<[u8]>),
    InFile { file: Arc<Mutex<File>>, start: u64, length: usize },
}

impl Default for Store {
    fn default() -> Self {
        // A browser has no disk.
        Self {
            room_in_memory: if cfg!(target_family = "wasm") { usize::MAX } else { MEMORY_BUDGET },
            file: None,
        }
    }
}

impl Store {
    /// Without a disk, or with a full one, the bytes stay in memory.
    pub fn put(&mut self, bytes: &[u8]) -> Stored {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let in_file = (bytes.len() > self.room_in_memory).then(|| self.append(bytes).ok()).flatten();
        self.room_in_memory = self.room_in_memory.saturating_sub(bytes.len());
        Stored {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            bytes: in_file.unwrap_or_else(|| Bytes::InMemory(bytes.into())),
        }
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<Bytes> {
        let shared = match &self.file {
            Some(file) => file,
            None => self.file.insert(Arc::new(Mutex::new(tempfile::tempfile()?))),
        };
        let mut file = shared.lock().unwrap_or_else(PoisonError::into_inner);
        let start = file.seek(SeekFrom::End(0))?;
        file.write_all(bytes).map(|()| Bytes::InFile { file: shared.clone(), start, length: bytes.len() })
    }
}

impl Stored {
    pub fn read(&self) -> io::Result<Arc<[u8]>> {
        match &self.bytes {
            Bytes::InMemory(bytes) => Ok(bytes.clone()),
            Bytes::InFile { file, start, length } => {
                let (mut file, mut bytes) =
                    (file.lock().unwrap_or_else(PoisonError::into_inner), vec![0; *length]);
                file.seek(SeekFrom::Start(*start))?;
                file.read_exact(&mut bytes).map(|()| bytes.into())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_past_the_budget_goes_to_a_file_and_comes_back() {
        let mut store = Store { room_in_memory: 250, ..Store::default() };
        let stored: Vec<_> = (0..5).map(|value| store.put(&[value; 100])).collect();
        assert_eq!(stored.iter().filter(|one| matches!(one.bytes, Bytes::InMemory(_))).count(), 2);
        assert!(stored.iter().zip(0..5).rev().all(|(one, value)| *one.read().unwrap() == [value; 100]));
    }
}

//! The pages of an SQLite file, in which a long row runs on from page to page.

use std::io::{self, Read, Seek, SeekFrom};

use crate::io::file_system::Stream;

#[derive(Clone, Copy)]
pub(super) struct Pages {
    pub bytes: u64,
    /// The rest of each page is reserved.
    pub usable_bytes: u64,
}

impl Pages {
    /// Pages are numbered from 1.
    pub fn start_of(&self, page: u32) -> u64 {
        u64::from(page.saturating_sub(1)) * self.bytes
    }

    /// How much of a row of so many bytes stays in its leaf.
    pub fn bytes_in_leaf(&self, row: u64) -> u64 {
        let (most, least) = (self.usable_bytes - 35, (self.usable_bytes - 12) * 32 / 255 - 23);
        if row <= most {
            return row;
        }
        Some(least + (row - least) % (self.usable_bytes - 4)).filter(|&bytes| bytes <= most).unwrap_or(least)
    }
}

/// Reads a row from its first byte on. Each overflow page starts with the number of the next.
pub(super) struct Row {
    pub file: Box<dyn Stream>,
    pub pages: Pages,
    pub left_in_page: u64,
    pub next_page: u32,
}

impl Read for Row {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.left_in_page == 0 && self.next_page != 0 {
            let mut next = [0; 4];
            self.file.seek(SeekFrom::Start(self.pages.start_of(self.next_page)))?;
            self.file.read_exact(&mut next)?;
            (self.next_page, self.left_in_page) = (u32::from_be_bytes(next), self.pages.usable_bytes - 4);
        }
        let count = (&mut self.file).take(self.left_in_page).read(out)?;
        self.left_in_page -= count as u64;
        Ok(count)
    }
}

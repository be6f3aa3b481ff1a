//! Steps through a file in which lines of text and binary data alternate.

use std::borrow::Cow;

use super::defect::{Defect, Parsed};

/// No header or row is this long. The limit keeps a binary file from being split into words.
pub(super) const MAX_LINE_BYTES: usize = 1 << 20;

#[derive(Clone)]
pub(super) struct Cursor<'a> {
    rest: &'a [u8],
    line_number: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, line_number: 0 }
    }

    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// The number of the line that was read last, from 1.
    pub fn line_number(&self) -> usize {
        self.line_number
    }

    /// The next line without its end, which may be LF, CRLF or CR.
    pub fn line(&mut self) -> Option<Cow<'a, str>> {
        if self.rest.is_empty() {
            return None;
        }
        let window = &self.rest[..self.rest.len().min(MAX_LINE_BYTES)];
        let length = window.iter().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(window.len());
        let (line, rest) = self.rest.split_at(length);
        self.rest = match rest {
            [b'\r', b'\n', rest @ ..] | [b'\r' | b'\n', rest @ ..] => rest,
            _ => rest,
        };
        self.line_number += 1;
        Some(str::from_utf8(line).map_or_else(|_| String::from_utf8_lossy(line), Cow::Borrowed))
    }

    /// The next line that is not blank.
    pub fn filled_line(&mut self) -> Option<Cow<'a, str>> {
        std::iter::from_fn(|| self.line()).find(|line| !line.trim_ascii().is_empty())
    }

    /// The next run of bytes without white space, on whichever line.
    pub fn word(&mut self) -> Option<Cow<'a, str>> {
        let start = self.rest.trim_ascii_start();
        let length = start.iter().take(MAX_LINE_BYTES).take_while(|byte| !byte.is_ascii_whitespace()).count();
        let (word, rest) = start.split_at(length);
        self.rest = rest;
        (length > 0).then(|| String::from_utf8_lossy(word))
    }

    /// The next `count` bytes.
    pub fn bytes(&mut self, count: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..count)
    }

    /// The next `count` records of `size` bytes, which the header calls `what`.
    pub fn records(&mut self, count: usize, size: usize, what: &str) -> Parsed<&'a [u8]> {
        let bytes = count.checked_mul(size).and_then(|length| self.bytes(length));
        bytes.ok_or_else(|| Defect::cut(count, what, self.rest.len() / size))
    }

    /// Whether anything but padding is left.
    pub fn has_more(&self) -> bool {
        self.rest.iter().any(|&byte| !byte.is_ascii_whitespace() && byte != 0)
    }
}

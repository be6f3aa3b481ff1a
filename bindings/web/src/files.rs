//! The user's files, which JavaScript reads as far as the readers ask.

use std::cell::RefCell;
use std::io;

use depthfuse::io::{FileSet, cloud};
use js_sys::{Function, Uint8Array};
use wasm_bindgen::prelude::*;

use crate::convert::Outcome;
use crate::registration::Cloud;
use crate::settings::thrown;

thread_local! {
    /// A reader must be `Send`, which a function of JavaScript is not.
    static READ: RefCell<Option<Function>> = const { RefCell::new(None) };
}

#[wasm_bindgen]
pub struct Files(pub(crate) FileSet);

#[wasm_bindgen]
impl Files {
    /// `read` takes a file's number, an offset and a length, and is the same for all sets.
    #[wasm_bindgen(constructor)]
    pub fn new(read: Function) -> Self {
        READ.set(Some(read));
        Self(FileSet::default())
    }

    pub fn add(&mut self, path: &str, bytes: f64, number: u32) {
        self.0.add(path, bytes as u64, move |offset, buffer| {
            let arguments = [number.into(), offset as f64, buffer.len() as f64].map(JsValue::from_f64);
            let bytes = READ.with_borrow(|read| {
                read.as_ref()?.call3(&JsValue::NULL, &arguments[0], &arguments[1], &arguments[2]).ok()
            });
            let bytes = bytes
                .map(|bytes| Uint8Array::new(&bytes))
                .filter(|bytes| bytes.length() as usize == buffer.len());
            bytes
                .map(|bytes| bytes.copy_to(buffer))
                .ok_or_else(|| io::Error::other("the browser refused, as it may have changed or moved"))
        });
    }

    pub fn cloud(&self, path: &str) -> Outcome<Cloud> {
        cloud::read_among(&self.0, path)
            .map(|file| Cloud { cloud: file.cloud, warnings: file.warnings })
            .map_err(thrown)
    }
}

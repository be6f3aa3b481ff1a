//! Options, which the library's settings define, and the messages that name them.

use std::cell::Cell;

use depthfuse::settings::{Given, Spelling};
use js_sys::{Array, Object};
use wasm_bindgen::prelude::*;

thread_local! {
    static SPELLING: Cell<Spelling> = const { Cell::new(Spelling::JavaScript) };
}

/// For the page, whose users type the command line's flags.
#[wasm_bindgen]
pub fn spell_as_flags() {
    SPELLING.set(Spelling::Flags);
}

pub fn spelled(message: &str) -> String {
    SPELLING.get().message(message)
}

pub fn thrown(error: depthfuse::Error) -> JsError {
    JsError::new(&spelled(&error.to_string()))
}

pub fn parse<T: Default + serde::Serialize + serde::de::DeserializeOwned>(
    options: &Object,
) -> Result<T, JsError> {
    let given = |entry: JsValue| {
        let (name, value) = (Array::from(&entry).get(0).as_string()?, Array::from(&entry).get(1));
        // Joining gives the text of a number, and that of an array with commas.
        let text = || Given::Text(String::from(Array::of1(&value).join("")).into());
        (!value.is_undefined() && !value.is_null())
            .then(|| (name, value.as_bool().map_or_else(text, Given::Switch)))
    };
    SPELLING.get().parse(Object::entries(options).iter().filter_map(given)).map_err(thrown)
}

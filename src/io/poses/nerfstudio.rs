//! The poses in a `transforms.json` of nerfstudio, instant-ngp or NeRF.

use std::path::Path;

use serde_json::Value;

use super::entry::{Entry, RIGID, transform};
use crate::error::{Error, Result};
use crate::io::json;

/// One for each of the document's frames, with OpenGL's axes.
pub(crate) fn entries(path: &Path, document: &Value) -> Result<Vec<Result<Entry>>> {
    let frames = document["frames"].as_array().ok_or_else(|| {
        Error::file(
            path,
            "has no list of frames",
            "give a transforms.json whose frames have a transform_matrix",
        )
    })?;
    let entry = |(place, frame): (usize, &Value)| {
        let pose = transform(&json::numbers(&frame["transform_matrix"]))
            .map_err(|cause| Error::file(path, format!("frame {place} {cause}"), RIGID))?;
        Ok(Entry { time: None, name: frame["file_path"].as_str().map(Into::into), pose })
    };
    Ok(frames.iter().enumerate().map(entry).collect())
}

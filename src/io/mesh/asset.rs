//! Writing a finished mesh, with its texture where the format holds one.

use std::path::Path;

use image::codecs::jpeg::JpegEncoder;

use super::{check, ending_of, format_of, glb, obj};
use crate::asset::{Asset, Texture};
use crate::error::{Error, Result};
use crate::io::atomic::{existing_start, write_atomically};

const JPEG_QUALITY: u8 = 93;

impl Asset {
    /// Writes it as [`write`](super::write()) does. A GLB holds the texture, and stands upright. An OBJ
    /// gets a `.mtl` and a `.jpg` of its name beside it, or with a number added if other files have that name.
    /// PLY and STL hold no texture.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        format_of(path).and_then(|_| check(path, &self.mesh))?;
        let texture =
            self.texture.as_ref().map(|texture| Ok((texture, self.encode(texture, path)?))).transpose()?;
        match (ending_of(path).as_str(), texture) {
            ("glb", texture) => write_atomically(path, |out| glb::write_asset(out, self, texture)),
            ("obj", Some((texture, jpeg))) => {
                let stem = companion_stem(path);
                let material = obj::material(&stem);
                for (ending, bytes) in [("mtl", material.as_bytes()), ("jpg", &jpeg)] {
                    write_atomically(path.with_file_name(format!("{stem}.{ending}")), |out| {
                        out.write_all(bytes)
                    })?;
                }
                write_atomically(path, |out| obj::write_textured(out, texture.cut(&self.mesh), &stem))
            }
            _ => super::write(path, &self.mesh),
        }
    }

    fn encode(&self, texture: &Texture, path: &Path) -> Result<Vec<u8>> {
        let refused =
            |cause: String| Error::file(path, format!("was not written, as {cause}"), "correct the texture");
        let Texture { width, height, texels, coordinates } = texture;
        if texels.len() as u64 != u64::from(*width) * u64::from(*height)
            || coordinates.len() != self.mesh.triangles.len()
        {
            return Err(refused("the texture does not fit its size, or the mesh's triangles".into()));
        }
        let mut jpeg = Vec::new();
        JpegEncoder::new_with_quality(&mut jpeg, JPEG_QUALITY)
            .encode(texels.as_flattened(), *width, *height, image::ExtendedColorType::Rgb8)
            .map_err(|error| refused(error.to_string()))?;
        Ok(jpeg)
    }
}

/// What a textured OBJ's `.mtl` and `.jpg` are called. The user never gave those names, so only files that were
/// written for this OBJ are replaced.
fn companion_stem(obj: &Path) -> String {
    let own = obj.file_stem().unwrap_or_default().to_string_lossy();
    // Readers split the lines that name these files at spaces.
    let plain = own.replace(char::is_whitespace, "_");
    let is_free = |stem: &String| {
        let [material, picture] =
            ["mtl", "jpg"].map(|end| existing_start(&obj.with_file_name(format!("{stem}.{end}"))));
        let is_named = *stem == own
            || existing_start(obj).is_some_and(|text| text.contains(&format!("mtllib {stem}.mtl")));
        material.map_or(picture.is_none(), |material| is_named && material == obj::material(stem))
    };
    let numbered = (2..).map(|number| format!("{plain}-{number}"));
    [plain.clone()].into_iter().chain(numbered).find(is_free).unwrap_or_default()
}

/// The names of the files that belong to a textured mesh that was written to `path`.
#[cfg(feature = "formats")]
pub(crate) fn companions(path: &Path) -> Vec<String> {
    let endings = ["mtl", "jpg"].into_iter().filter(|_| ending_of(path) == "obj");
    endings.map(|ending| format!("{}.{ending}", companion_stem(path))).collect()
}

/// Fails unless the format of `path` holds a texture.
#[cfg(feature = "formats")]
pub(crate) fn check_holds_texture(path: &Path) -> Result<()> {
    match ending_of(path).as_str() {
        "glb" | "obj" => Ok(()),
        _ => {
            Err(Error::file(path, "cannot hold a texture", "end it in .glb or .obj, or leave out `texture`"))
        }
    }
}

//! Depth in OpenEXR, as renderers and Record3D write it.

use std::io::Cursor;

use exr::meta::MetaData;
use exr::prelude::{ReadChannels, ReadLayers, ReadSpecificChannel, Vec2, read};

use super::image::{DepthImage, Fault, Image, Samples, checked_size};

/// The most that one block of rows or one tile may unpack to, with all its channels.
const MAX_BLOCK_BYTES: usize = 256 << 20;

pub(crate) fn decode(bytes: &[u8]) -> Result<DepthImage, Fault> {
    // The decoder panics on some malformed blocks.
    std::panic::catch_unwind(|| decode_channel(bytes))
        .unwrap_or_else(|_| Err(Fault::damaged("a block of pixels")))
}

fn decode_channel(bytes: &[u8]) -> Result<DepthImage, Fault> {
    let headers = MetaData::read_from_buffered(Cursor::new(bytes), false).map_err(fault)?.headers;
    let mut names = Vec::new();
    for header in &headers {
        checked_size(header.layer_size.0 as u64, header.layer_size.1 as u64)?;
        let window = header.shared_attributes.display_window.size;
        checked_size(window.0 as u64, window.1 as u64)?;
        if header.deep {
            return Err(Fault::new("holds deep samples", "export a flat depth pass"));
        }
        let Vec2(width, height) = header.max_block_pixel_size();
        if width.saturating_mul(height).saturating_mul(header.channels.bytes_per_pixel) > MAX_BLOCK_BYTES {
            return Err(Fault::new("has blocks of over 256 MiB", "export the depth pass alone"));
        }
        names.extend(header.channels.list.iter().map(|channel| channel.name.to_string()));
    }
    let channel = depth_channel(&names).ok_or_else(|| {
        Fault::new(format!("has no channel of depth among {}", names.join(", ")), "export the Z pass")
    })?;
    let image =
        (read().no_deep_data().largest_resolution_level().specific_channels().required(channel.as_str()))
            .collect_pixels(
                |size, _| (size.0, vec![0.0; size.area()]),
                |(width, pixels): &mut (usize, Vec<f32>), Vec2(x, y), (depth,): (f32,)| {
                    pixels[y * *width + x] = depth
                },
            )
            .first_valid_layer()
            .all_attributes()
            .non_parallel()
            .from_buffered(Cursor::new(bytes))
            .map_err(fault)?;
    // The image is the display window. The samples may reach past it, or cover only a part.
    let (window, layer) = (image.attributes.display_window, image.layer_data);
    let offset = |window: i32, layer: i32| i64::from(window) - i64::from(layer);
    let (origin, (stored_width, samples)) = (layer.attributes.layer_position, layer.channel_data.pixels);
    let (left, top) = (offset(window.position.0, origin.0), offset(window.position.1, origin.1));
    let Vec2(width, height) = window.size;
    let sample = |index: usize| {
        let x = usize::try_from((index % width) as i64 + left).ok().filter(|&x| x < stored_width)?;
        let y = usize::try_from((index / width) as i64 + top).ok()?;
        samples.get(y.checked_mul(stored_width)?.checked_add(x)?).copied()
    };
    let pixels = (0..width * height).map(|index| sample(index).unwrap_or(0.0)).collect();
    Ok(Image { size: (width as u32, height as u32), pixels: Samples::Float(pixels) })
}

fn fault(error: exr::error::Error) -> Fault {
    let remedy = "export it with ZIP compression";
    match error {
        exr::error::Error::NotSupported(what) => {
            Fault::new(format!("uses a part of OpenEXR that is not read ({what})"), remedy)
        }
        // The crate skips a compression that is newer than itself, and then misses it.
        exr::error::Error::Invalid(what) if what.contains("compression attribute") => {
            Fault::new("has a compression that is not read", remedy)
        }
        error => Fault::damaged(error),
    }
}

/// A channel that is called depth or Z, else the only one, else red, which a grey picture repeats.
fn depth_channel(names: &[String]) -> Option<&String> {
    let called = |wanted: fn(&str) -> bool| names.iter().find(|name| wanted(&name.to_lowercase()));
    // A layer of normals or positions has an X too.
    let is_layers_z =
        |name: &str| name.strip_suffix(".Z").is_some_and(|layer| !names.contains(&format!("{layer}.X")));
    called(|name| name.contains("depth") && !name.ends_with(".a") && !name.contains("denois"))
        .or(called(|name| name == "z" || name == "v"))
        .or(names.iter().find(|name| is_layers_z(name)))
        .or(names.first().filter(|_| names.len() == 1))
        .or(called(|name| name == "r" || name == "y"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_layers_z_is_depth_unless_it_is_part_of_a_vector() {
        let names = ["B", "G", "Normal.X", "Normal.Y", "Normal.Z", "R", "left.Z"].map(String::from);
        assert_eq!(super::depth_channel(&names), names.last());
    }
}

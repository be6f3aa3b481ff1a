//! Depth in OpenEXR, as renderers and Record3D write it.

use std::io::Cursor;

use exr::meta::MetaData;
use exr::prelude::{ReadChannels, ReadLayers, ReadSpecificChannel, Vec2, read};

use super::images::{DepthImage, Fault, Image, Samples, checked_size};

/// The most that one block of rows or one tile may unpack to, with all its channels.
const MAX_BLOCK_BYTES: usize = 256 << 20;

pub(super) fn decode(bytes: &[u8]) -> Result<DepthImage, Fault> {
    // The decoder panics on some malformed blocks.
    std::panic::catch_unwind(|| decode_channel(bytes))
        .unwrap_or_else(|_| Err(Fault::damaged("a block of pixels")))
}

fn decode_channel(bytes: &[u8]) -> Result<DepthImage, Fault> {
    let headers = MetaData::read_from_buffered(Cursor::new(bytes), false).map_err(Fault::damaged)?.headers;
    let mut names = Vec::new();
    for header in &headers {
        checked_size(header.layer_size.0 as u64, header.layer_size.1 as u64)?;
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
            .map_err(Fault::damaged)?;
    let (layer, size) = (image.layer_data.channel_data, image.layer_data.size);
    Ok(Image { size: (size.0 as u32, size.1 as u32), pixels: Samples::Float(layer.pixels.1) })
}

/// A channel that is called depth, else the only one, else red, which a grey picture repeats.
fn depth_channel(names: &[String]) -> Option<&String> {
    let called = |wanted: fn(&str) -> bool| names.iter().find(|name| wanted(&name.to_lowercase()));
    called(|name| name.contains("depth") && !name.ends_with(".a") && !name.contains("denois"))
        .or(called(|name| name == "z" || name == "v"))
        .or(names.first().filter(|_| names.len() == 1))
        .or(called(|name| name == "r" || name == "y"))
}

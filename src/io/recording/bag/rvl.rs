//! RVL, the lossless depth code of `compressedDepth`: runs of zeros alternate with runs of
//! differences between readings.

use super::wire::Wire;
use crate::io::recording::codecs::image::{DepthImage, Fault, Image, Samples, checked_size};

pub(super) fn decode(mut wire: Wire) -> Result<DepthImage, Fault> {
    let damaged = || Fault::damaged("the RVL code");
    let (width, height) = wire.u32().zip(wire.u32()).ok_or_else(damaged)?;
    let size = checked_size(width.into(), height.into())?;
    let pixels = expand(wire.rest(), width as usize * height as usize).ok_or_else(damaged)?;
    Ok(Image { size, pixels: Samples::Integer(pixels) })
}

fn expand(code: &[u8], count: usize) -> Option<Vec<u16>> {
    // Little-endian words, each read from its top.
    let words = code.as_chunks().0.iter().copied().map(u32::from_le_bytes);
    let mut nibbles = words.flat_map(|word| (0..8).rev().map(move |place| (word >> (4 * place)) & 15));
    let mut pixels = Vec::new();
    let mut previous = 0_u16;
    while pixels.len() < count {
        let (zeros, readings) = (number(&mut nibbles)? as usize, number(&mut nibbles)? as usize);
        if zeros + readings > count - pixels.len() {
            return None;
        }
        pixels.resize(pixels.len() + zeros, 0);
        for _ in 0..readings {
            let zigzag = number(&mut nibbles)?;
            previous = previous.wrapping_add(((zigzag >> 1) ^ (zigzag & 1).wrapping_neg()) as u16);
            pixels.push(previous);
        }
    }
    Some(pixels)
}

/// Three bits a nibble, lowest first; the fourth bit says that more follow.
fn number(nibbles: &mut impl Iterator<Item = u32>) -> Option<u32> {
    let mut value = 0;
    for shift in (0..30).step_by(3) {
        let nibble = nibbles.next()?;
        value |= (nibble & 7) << shift;
        if nibble < 8 {
            return Some(value);
        }
    }
    None
}

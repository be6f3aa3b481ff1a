//! Depth in files that are a header and bare samples: PGM, and COLMAP's maps.

use super::image::{DepthImage, Fault, Image, Samples, checked_size};

/// The first `count` samples of `N` bytes each.
pub(crate) fn samples<const N: usize, T>(
    bytes: &[u8],
    count: usize,
    big_endian: bool,
    from_le_bytes: impl Fn([u8; N]) -> T,
) -> Result<Vec<T>, Fault> {
    let samples =
        bytes.as_chunks::<N>().0.get(..count).ok_or_else(|| Fault::damaged("pixels are missing"))?;
    let sample = |&(mut sample): &[u8; N]| {
        if big_endian {
            sample.reverse();
        }
        from_le_bytes(sample)
    };
    Ok(samples.iter().map(sample).collect())
}

/// Decodes `width&height&channels&`, and floats row by row.
pub(crate) fn colmap(bytes: &[u8]) -> Result<DepthImage, Fault> {
    let mut parts = bytes.splitn(4, |&byte| byte == b'&');
    let mut next = || {
        let number = parts.next().and_then(|digits| str::from_utf8(digits).ok()?.parse::<u64>().ok());
        number.ok_or_else(|| Fault::damaged("the header"))
    };
    let size = checked_size(next()?, next()?)?;
    if next()? != 1 {
        return Err(Fault::new(
            "has several channels, as a map of normals does",
            "give the depth_maps folder",
        ));
    }
    let count = size.0 as usize * size.1 as usize;
    Ok(Image {
        size,
        pixels: Samples::Float(samples(parts.next().unwrap_or_default(), count, false, f32::from_le_bytes)?),
    })
}

/// Decodes a binary or plain PGM. Picture libraries stretch the samples so that the header's
/// maximum becomes 65535, which would change the depth.
pub(crate) fn pgm(bytes: &[u8]) -> Result<DepthImage, Fault> {
    let mut rest = &bytes[2..];
    let mut next = || pgm_number(&mut rest).ok_or_else(|| Fault::damaged("a number is missing"));
    let size = checked_size(next()?, next()?)?;
    if next()? < 256 {
        return Err(Fault::picture_of_depth("an 8-bit image"));
    }
    let count = size.0 as usize * size.1 as usize;
    let pixels = if bytes[1] == b'2' {
        (0..count).map(|_| next().map(|value| value.try_into().unwrap_or(0))).collect::<Result<_, _>>()?
    } else {
        let line_end = if rest.starts_with(b"\r\n") && rest.len() == 2 * count + 2 { 2 } else { 1 };
        samples(rest.get(line_end..).unwrap_or_default(), count, true, u16::from_le_bytes)?
    };
    Ok(Image { size, pixels: Samples::Integer(pixels) })
}

fn pgm_number(rest: &mut &[u8]) -> Option<u64> {
    *rest = rest.trim_ascii_start();
    while rest.starts_with(b"#") {
        *rest = rest[rest.iter().position(|&byte| byte == b'\n')?..].trim_ascii_start();
    }
    let digits = rest.split_off(..rest.iter().take_while(|byte| byte.is_ascii_digit()).count())?;
    str::from_utf8(digits).ok()?.parse().ok()
}

//! Depth in files that are a header and bare samples: NumPy's `.npy`, PGM, and COLMAP's maps.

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

/// Decodes what follows the magic string of an `.npy` file.
pub(crate) fn npy(bytes: &[u8]) -> Result<DepthImage, Fault> {
    let damaged = || Fault::damaged("the .npy header");
    let (header, data) = match bytes {
        [1, _, a, b, rest @ ..] => rest.split_at_checked(u16::from_le_bytes([*a, *b]).into()),
        [_, _, a, b, c, d, rest @ ..] => rest.split_at_checked(u32::from_le_bytes([*a, *b, *c, *d]) as usize),
        _ => None,
    }
    .ok_or_else(damaged)?;
    // Python 2 ends long integers in L.
    let header = String::from_utf8_lossy(header).replace([' ', 'L'], "").replace('"', "'");
    let between = |start, end| Some(header.split_once(start)?.1.split_once(end)?.0);
    let (kind, shape) = between("'descr':'", '\'').zip(between("'shape':(", ')')).ok_or_else(damaged)?;
    let sides =
        shape.split(',').filter(|side| !side.is_empty()).map(|side| side.parse().map_err(|_| damaged()));
    let unsupported = || {
        let remedy = "save each frame as a height × width array of uint16 or float32";
        Fault::new(format!("holds an array of shape ({shape}) and type {kind}"), remedy)
    };
    let size = match sides.collect::<Result<Vec<u64>, _>>()?[..] {
        [height, width] | [height, width, 1] | [1, height, width] => checked_size(width, height)?,
        [_, _, 3 | 4] => return Err(Fault::picture_of_depth("a colour image")),
        _ => return Err(unsupported()),
    };
    let (width, height) = (size.0 as usize, size.1 as usize);
    let (count, big) = (width * height, kind.starts_with('>'));
    let pixels = match kind.trim_start_matches(['<', '>', '|', '=']) {
        "u2" => Samples::Integer(samples(data, count, big, u16::from_le_bytes)?),
        "i2" => Samples::Integer(samples(data, count, big, |bytes| i16::from_le_bytes(bytes).max(0) as u16)?),
        "f4" => Samples::Float(samples(data, count, big, f32::from_le_bytes)?),
        "f8" => Samples::Float(samples(data, count, big, |bytes| f64::from_le_bytes(bytes) as f32)?),
        "u1" => return Err(Fault::picture_of_depth("an 8-bit image")),
        _ => return Err(unsupported()),
    };
    if !header.contains("'fortran_order':True") {
        return Ok(Image { size, pixels });
    }
    let by_rows = (0..count).map(|index| index % width * height + index / width);
    let pixels = match pixels {
        Samples::Integer(columns) => Samples::Integer(by_rows.map(|index| columns[index]).collect()),
        Samples::Float(columns) => Samples::Float(by_rows.map(|index| columns[index]).collect()),
    };
    Ok(Image { size, pixels })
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

//! One small cloud in every format and encoding, written without the library's writers.

use std::io::Cursor;

pub const POINTS: usize = 40;

/// Exact in f32, in three decimals and in LAS's steps.
pub fn points() -> Vec<[f64; 3]> {
    let coordinate = |index: usize, step: usize| (index * step % 101) as f64 / 8.0 - 5.0;
    (0..POINTS).map(|index| [37, 11, 59].map(|step| coordinate(index + 1, step))).collect()
}

pub fn colors() -> Vec<[u8; 3]> {
    (0..POINTS as u8).map(|index| [index * 6, 255 - index, 7]).collect()
}

pub struct Sample {
    pub name: &'static str,
    pub bytes: Vec<u8>,
}

pub fn all() -> Vec<Sample> {
    [
        ("ascii.ply", ply("ascii")),
        ("little.ply", ply("binary_little_endian")),
        ("big.ply", ply("binary_big_endian")),
        ("ascii.pcd", pcd("ascii")),
        ("binary.pcd", pcd("binary")),
        ("compressed.pcd", pcd("binary_compressed")),
        ("ascii.vtk", vtk("ASCII")),
        ("binary.vtk", vtk("BINARY")),
        ("table.csv", csv()),
        ("scan.bin", kitti()),
        ("plain.las", las(2, false, [0.0; 3])),
        ("wide.las", las(7, false, [0.0; 3])),
        ("pointwise.laz", las(3, true, [0.0; 3])),
        ("layered.laz", las(8, true, [0.0; 3])),
    ]
    .map(|(name, bytes)| Sample { name, bytes })
    .into()
}

fn rows() -> impl Iterator<Item = ([f64; 3], [u8; 3])> {
    points().into_iter().zip(colors())
}

/// Has lists within the vertices, mixed types, and elements before and after them.
fn ply(encoding: &str) -> Vec<u8> {
    let mut bytes = format!(
        "ply\r\nformat {encoding} 1.0\r\nelement camera 1\r\nproperty list uchar short tags\r\n\
         element vertex {POINTS}\r\nproperty double z\r\nproperty list uchar uchar seen_by\r\n\
         property float x\r\nproperty float y\r\nproperty uchar red\r\nproperty uchar green\r\n\
         property uchar blue\r\nelement face 1\r\nproperty list uchar uchar vertex_indices\r\nend_header\r\n"
    )
    .into_bytes();
    if encoding == "ascii" {
        let rows = rows().map(|([x, y, z], [r, g, b])| format!("{z} 2 8 9 {x} {y} {r} {g} {b}\r\n"));
        bytes.extend(format!("1 0\r\n{}3 0 1 2\r\n", rows.collect::<String>()).bytes());
        return bytes;
    }
    let ordered = |little: &[u8]| match encoding {
        "binary_big_endian" => little.iter().rev().copied().collect(),
        _ => little.to_vec(),
    };
    bytes.extend([1, 0, 0]);
    for ([x, y, z], color) in rows() {
        bytes.extend(ordered(&z.to_le_bytes()));
        bytes.extend([2, 8, 9]);
        bytes.extend([x, y].into_iter().flat_map(|value| ordered(&(value as f32).to_le_bytes())));
        bytes.extend(color);
    }
    bytes.extend([3, 0, 1, 2]);
    bytes
}

/// Has a column of several values, a double, and a colour packed into a float.
fn pcd(encoding: &str) -> Vec<u8> {
    let mut bytes = format!(
        "# .PCD v0.7\nVERSION 0.7\nFIELDS x histogram y z rgb\nSIZE 4 1 4 8 4\nTYPE F U F F F\n\
         COUNT 1 3 1 1 1\nWIDTH {}\nHEIGHT 2\nPOINTS {POINTS}\nDATA {encoding}\n",
        POINTS / 2
    )
    .into_bytes();
    let cells = rows().map(|([x, y, z], [r, g, b])| -> [Vec<u8>; 5] {
        let float = |value: f64| (value as f32).to_le_bytes().into();
        [float(x), vec![1, 2, 3], float(y), z.to_le_bytes().into(), vec![b, g, r, 0]]
    });
    let cells: Vec<_> = cells.collect();
    match encoding {
        "ascii" => {
            for ([x, y, z], [r, g, b]) in rows() {
                bytes.extend(format!("{x} 1 2 3 {y} {z} {:e}\n", f32::from_le_bytes([b, g, r, 0])).bytes());
            }
        }
        "binary" => bytes.extend(cells.into_iter().flatten().flatten()),
        _ => {
            let data: Vec<u8> =
                (0..5).flat_map(|column| cells.iter().flat_map(move |row| row[column].clone())).collect();
            // Literals alone are valid LZF. PCL's own files, among the real data, have repeats.
            let packed =
                data.chunks(32).flat_map(|run| [&[run.len() as u8 - 1], run].concat()).collect::<Vec<_>>();
            bytes.extend([packed.len(), data.len()].into_iter().flat_map(|size| (size as u32).to_le_bytes()));
            bytes.extend(packed);
        }
    }
    bytes
}

fn vtk(encoding: &str) -> Vec<u8> {
    let array = |text: String, binary: Vec<u8>| if encoding == "ASCII" { text.into_bytes() } else { binary };
    let coordinates = || points().into_iter().flatten();
    let channels = || colors().into_iter().flatten();
    [
        format!("# vtk DataFile Version 3.0\n\n{encoding}\nDATASET POLYDATA\nPOINTS {POINTS} double\n")
            .into(),
        array(
            coordinates().map(|it| format!("{it} ")).collect(),
            coordinates().flat_map(f64::to_be_bytes).collect(),
        ),
        "\nVERTICES 1 2\n".into(),
        array("1 0".into(), vec![0, 0, 0, 1, 0, 0, 0, 0]),
        format!("\nPOINT_DATA {POINTS}\nCOLOR_SCALARS paint 3\n").into(),
        array(channels().map(|it| format!("{:.4} ", f32::from(it) / 255.0)).collect(), channels().collect()),
        "\n".into(),
    ]
    .concat()
}

fn csv() -> Vec<u8> {
    let rows = rows().map(|([x, y, z], [r, g, b])| format!("{x},{y},{z},{r},{g},{b}\n"));
    format!("x,y,z,red,green,blue\n{}", rows.collect::<String>()).into()
}

fn kitti() -> Vec<u8> {
    points()
        .into_iter()
        .flat_map(|[x, y, z]| [x, y, z, 0.5])
        .flat_map(|it| (it as f32).to_le_bytes())
        .collect()
}

pub fn las(format: u8, is_compressed: bool, origin: [f64; 3]) -> Vec<u8> {
    let mut builder = las::Builder::from((1, if format < 6 { 2 } else { 4 }));
    let format = las::point::Format { is_compressed, ..las::point::Format::new(format).unwrap() };
    builder.point_format = format;
    let [x, y, z] = origin.map(|offset| las::Transform { scale: 1.0 / 1024.0, offset });
    builder.transforms = las::Vector { x, y, z };
    let mut writer = las::Writer::new(Cursor::new(Vec::new()), builder.into_header().unwrap()).unwrap();
    for ([x, y, z], color) in rows() {
        let [red, green, blue] = color.map(|channel| u16::from(channel) * 257);
        let point = las::Point {
            x: x + origin[0],
            y: y + origin[1],
            z: z + origin[2],
            intensity: 900,
            gps_time: format.has_gps_time.then_some(x),
            color: format.has_color.then_some(las::Color { red, green, blue }),
            nir: format.has_nir.then_some(3),
            ..Default::default()
        };
        writer.write_point(point).unwrap();
    }
    writer.into_inner().unwrap().into_inner()
}

/// `data` is the second chunk with its header, if any.
pub fn glb(description: &serde_json::Value, data: &[u8]) -> Vec<u8> {
    let text = description.to_string();
    [b"glTF\x02\0\0\0\0\0\0\0", &(text.len() as u32).to_le_bytes()[..], b"JSON", text.as_bytes(), data]
        .concat()
}

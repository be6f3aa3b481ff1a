//! Every format gives the points and attributes that were put in.

use depthfuse::glam::Vec3;
use depthfuse::io::cloud::Format;

use crate::{points_of, read, samples};

#[test]
fn every_format_and_encoding_gives_the_same_cloud() {
    for sample in samples::all() {
        let file = read(sample.name, &sample.bytes).unwrap();
        assert_eq!(points_of(&file), samples::points(), "{}", sample.name);
        assert_eq!((file.dropped, file.cloud.planar), (0, false));
        match file.format {
            Format::Kitti => assert_eq!(file.cloud.intensities, [0.5; samples::POINTS]),
            _ => assert_eq!(file.cloud.colors, samples::colors(), "{}", sample.name),
        }
    }
}

#[test]
fn the_first_bytes_outrank_the_ending() {
    for sample in samples::all().into_iter().filter(|it| !["table.csv", "scan.bin"].contains(&it.name)) {
        for name in ["cloud", "cloud.TXT"] {
            assert_eq!(points_of(&read(name, &sample.bytes).unwrap()), samples::points(), "{}", sample.name);
        }
    }
}

#[test]
fn las_keeps_survey_coordinates() {
    let origin = [1.6e7, -4.5e6, 436.0];
    let shifted = samples::points().into_iter().map(|point| [0, 1, 2].map(|axis| point[axis] + origin[axis]));
    let expected: Vec<_> = shifted.collect();
    for format in [0, 1, 2, 3, 6, 7, 8] {
        for is_compressed in [false, true] {
            let file = read("survey.las", samples::las(format, is_compressed, origin)).unwrap();
            assert_eq!(points_of(&file), expected);
            assert_eq!(file.cloud.intensities, [900.0; samples::POINTS]);
        }
    }
}

#[test]
fn a_laz_of_several_chunks_is_read_to_its_end() {
    let expected: Vec<_> = (0..120_000).map(|index| [index, index % 7, 0].map(f64::from)).collect();
    let mut header = las::Builder::from((1, 2));
    header.point_format.is_compressed = true;
    let mut writer =
        las::Writer::new(std::io::Cursor::new(Vec::new()), header.into_header().unwrap()).unwrap();
    for &[x, y, z] in &expected {
        writer.write_point(las::Point { x, y, z, ..Default::default() }).unwrap();
    }
    let file = read("long.laz", writer.into_inner().unwrap().into_inner()).unwrap();
    assert!(points_of(&file) == expected);
}

#[test]
fn ascii_formats_survive_an_editor() {
    for sample in samples::all().into_iter().filter(|sample| sample.name.starts_with("ascii")) {
        let text = String::from_utf8(sample.bytes).unwrap().replace("\r\n", "\n");
        let variants: [Vec<u8>; 6] = [
            format!("\u{feff}{text}").into(),
            format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.replace('\n', "\r").into(),
            text.replace('\n', " \r\n\r\n").into(),
            text.to_uppercase().into(),
            text.replace('.', ",").into(),
        ];
        for variant in variants {
            assert_eq!(points_of(&read(sample.name, variant).unwrap()), samples::points(), "{}", sample.name);
        }
    }
}

#[test]
fn points_that_are_not_finite_go_with_their_attributes() {
    let pcd = "FIELDS x y z normal_x normal_y normal_z weight\nPOINTS 4\nDATA ascii\n\
               nan nan nan 1 0 0 nan\n1 2 3 0 0 2 0.5\n0 inf 0 1 0 0 1\n4 5 6 nan nan nan 2\n";
    let file = read("holes.pcd", pcd).unwrap();
    assert_eq!((points_of(&file), file.dropped), (vec![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]], 2));
    assert_eq!(file.cloud.normals, [Vec3::Z, Vec3::ZERO]);
    assert_eq!(file.cloud.weights, [0.5, 2.0]);
}

#[test]
fn a_ply_float_in_ascii_keeps_its_digits() {
    let ply = "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nproperty float y\n\
               property float weight\nend_header\n16000000.123 -4500000.456 3\n";
    let file = read("flat.ply", ply).unwrap();
    assert_eq!(points_of(&file), [[16000000.123, -4500000.456, 0.0]]);
    assert!(file.cloud.planar);
    assert_eq!(file.cloud.weights, [3.0]);
}

#[test]
fn vtk_5_has_offsets_metadata_and_fields() {
    let vtk = "# vtk DataFile Version 5.1\nvtk output\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 2 float\n\
               1 2 3 4 5 6\nMETADATA\nINFORMATION 1\nNAME L2_NORM_RANGE LOCATION vtkDataArray\nDATA 2 0 1\n\n\
               CELLS 2 2\nOFFSETS vtktypeint64\n0 2\nCONNECTIVITY vtktypeint64\n0 1\nCELL_TYPES 1\n3\n\
               CELL_DATA 1\nNORMALS up float\n0 0 1\nPOINT_DATA 2\nNORMALS Normals float\n1 0 0 0 1 0\n\
               SCALARS intensity float\nLOOKUP_TABLE default\n7 8\nFIELD FieldData 1\nweight 1 2 double\n1 0\n";
    let file = read("grid.vtk", vtk).unwrap();
    assert_eq!(points_of(&file), [[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]);
    assert_eq!(file.cloud.normals, [Vec3::X, Vec3::Y]);
    assert_eq!((file.cloud.intensities, file.cloud.weights), (vec![7.0, 8.0], vec![1.0, 0.0]));
}

#[test]
fn bare_floats_are_read_at_their_own_width_in_a_scans_order_or_none() {
    let (root, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    for (width, is_ordered, count) in
        (3..=6).flat_map(|width| [(width, true, 600), (width, false, 600), (width, true, 61)])
    {
        let point = |index: usize| {
            let angle = if is_ordered { 0.02 * index as f32 } else { 7.0 * random.f32() };
            [
                9.0 * angle.cos(),
                9.0 * angle.sin(),
                random.f32() - 2.0,
                random.u8(..).into(),
                random.u8(..32).into(),
                random.u8(..).into(),
            ]
        };
        let values: Vec<f32> = (0..count).map(point).flat_map(|point| point[..width].to_vec()).collect();
        std::fs::write(root.path().join("scan.bin"), bytemuck::cast_slice(&values)).unwrap();
        let points = depthfuse::io::cloud::read(root.path().join("scan.bin")).unwrap().cloud.points;
        assert!(
            points.len() == count && points.iter().all(|point| point.z < 0.0),
            "{width} {is_ordered} {count}"
        );
    }
}

#[test]
fn what_is_not_applied_is_named() {
    let pcd = |viewpoint| format!("FIELDS x y z\nVIEWPOINT {viewpoint}\nPOINTS 1\nDATA ascii\n1 2 3\n");
    let vtk =
        |cells| format!("# vtk DataFile Version 3.0\na\nASCII\nPOINTS 3 float\n0 0 0 1 0 0 0 1 0\n{cells}\n");
    for (name, text, word) in [
        ("a.pcd", pcd("0 0 0 1 0 0 0"), ""),
        ("a.pcd", pcd("0 0 2 1 0 0 0"), "VIEWPOINT"),
        ("a.pcd", pcd("0 0 0 0 1 0 0"), "VIEWPOINT"),
        ("a.vtk", vtk("VERTICES 1 4\n3 0 1 2"), ""),
        ("a.vtk", vtk("POLYGONS 1 4\n3 0 1 2"), "has faces"),
        ("a.vtk", vtk("CELLS 1 4\n3 0 1 2\nCELL_TYPES 1\n5"), "has faces"),
        ("a.obj", "v 0 0 0\ncall more.obj".into(), "other files"),
    ] {
        let warnings = read(name, &text).unwrap().warnings.concat();
        assert!(warnings.contains(word) && warnings.is_empty() == word.is_empty(), "{text}: {warnings}");
    }
}

#[test]
fn a_las_in_degrees_or_feet_gives_a_warning() {
    let keys = |key: u16, value| [1, 1, 0, 1, key, 0, 1, value].map(u16::to_le_bytes).concat();
    for (record_id, data, is_after, word) in [
        (34735, keys(1024, 2), false, "degrees"),
        (34735, keys(4099, 9003), false, "feet"),
        (34735, keys(1024, 1), false, ""),
        (2112, b"COMPD_CS[\"a\",GEOGCS[\"WGS 84\"]]".into(), true, "degrees"),
        (2112, b"PROJCS[UNIT[\"US survey foot\"]]".into(), false, "feet"),
        (2112, b"PROJCS[\"UTM\",GEOGCS[\"WGS 84\"]]".into(), false, ""),
    ] {
        let mut builder = las::Builder::from((1, 4));
        let record = las::Vlr { user_id: "LASF_Projection".into(), record_id, data, ..Default::default() };
        if is_after { &mut builder.evlrs } else { &mut builder.vlrs }.push(record);
        let mut writer =
            las::Writer::new(std::io::Cursor::new(Vec::new()), builder.into_header().unwrap()).unwrap();
        writer.write_point(Default::default()).unwrap();
        let file = read("a.las", writer.into_inner().unwrap().into_inner()).unwrap();
        assert!(
            file.warnings.concat().contains(word) && file.warnings.is_empty() == word.is_empty(),
            "{word}"
        );
    }
}

#[test]
fn two_counts_in_a_las_give_a_warning() {
    let mut bytes = samples::las(7, false, [0.0; 3]);
    bytes[107..111].copy_from_slice(&5_u32.to_le_bytes());
    let file = read("a.las", bytes).unwrap();
    assert!(file.cloud.points.len() == samples::POINTS && file.warnings[0].contains("counts both 5 and"));
}

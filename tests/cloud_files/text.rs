//! Tables as people and spreadsheets save them give the same points, or a message with the cause.

use depthfuse::glam::Vec3;

use crate::{assert_refused, points_of, read};

const POINTS: [[f64; 3]; 3] = [[1.5, -2.25, 3.0], [4.0, 5.125, -6.5], [0.75, 8.0, 9.5]];
const ROWS: &str = "1.5,-2.25,3\n4,5.125,-6.5\n0.75,8,9.5\n";

#[track_caller]
fn assert_same_points(content: impl AsRef<[u8]>) {
    let shown = String::from_utf8_lossy(content.as_ref()).into_owned();
    let file = read("table.csv", content).unwrap_or_else(|error| panic!("{error}\n{shown}"));
    assert_eq!((points_of(&file), file.dropped), (POINTS.into(), 0), "{shown}");
}

#[test]
fn separators_marks_titles_and_encodings_combine() {
    let titles =
        ["", "Scan 2 of 7\n\n", "# made in 2024, 3 points\n", "Site: Hall B\nDate,2024\n,,\n", "3\n"];
    let headers = ["", "x,y,z\n", "\"X\",\"Y\",\"Z\"\n", "//X,Y,Z\n", "X (m),Y (m),Z (m)\n"];
    for separator in [",", " , ", ";", "; ", "\t", " ", "   ", "|"] {
        for mark in [".", ","].into_iter().filter(|mark| !separator.contains(mark)) {
            for (title, header) in titles.into_iter().flat_map(|title| headers.map(|header| (title, header)))
            {
                let table = format!("{header}{ROWS}").replace(',', separator).replace('.', mark);
                let text = format!("{title}{table}");
                assert_same_points(&text);
                let windows = format!("\u{feff}{}", text.replace('\n', "\r\n\r\n"));
                assert_same_points(&windows);
                assert_same_points(windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
            }
        }
    }
}

#[test]
fn a_header_places_the_columns() {
    assert_same_points("z,note,Y,x\n3,\"a, b\",-2.25,1.5\n-6.5,,5.125,4\n9.5,c,8,0.75\n");
    assert_same_points(",x,y,z\n0,1.5,-2.25,3\n1,4,5.125,-6.5\n2,0.75,8,9.5\n");
    assert_same_points(format!("Easting,Northing,Elevation\nm,m,m\n{ROWS}"));
    assert_same_points(format!("# x y z\n{ROWS}"));
    assert_same_points(format!("sep=;\nx;y;z\n{}", ROWS.replace(',', ";")));
    assert_same_points("x,y,z\n1.5,-2.25,3\nx,y,z\n4,5.125,-6.5\n# end\n0.75,8,9.5");
}

#[test]
fn spreadsheet_habits_are_understood() {
    assert_same_points("x,y,z\n\"1,5\",\"-2,25\",3\n4,\"5,125\",\"-6,5\"\n\"0,75\",8,\"9,5\"\n");
    assert_same_points(ROWS.replace('\n', ",,\n,,,,\n"));
    assert_same_points(",1.5,-2.25,3\n,4,5.125,-6.5\n,0.75,8,9.5\n");
    assert_same_points(ROWS.replace('-', "\u{2212}"));
    assert_same_points([b"H\xf6he \xfcber Null\n", ROWS.as_bytes()].concat());
}

#[test]
fn two_columns_are_a_planar_scan() {
    for text in ["1.5 2\n3 4.5\n", "1,5 2\n3 4,5\n", "X;Y\n1,5;2\n3;4,5\n", "1.5,2,wall\n3,4.5,door\n"] {
        let file = read("scan.txt", text).unwrap();
        assert!(file.cloud.planar);
        assert_eq!(points_of(&file), [[1.5, 2.0, 0.0], [3.0, 4.5, 0.0]]);
    }
    assert!(!read("flat.txt", "1 2 0\n").unwrap().cloud.planar);
}

#[test]
fn further_columns_are_attributes() {
    let cloud = |text| read("cloud.xyz", text).unwrap().cloud;
    assert_eq!(cloud("x y z Weight\n1 2 3 0.5\n").weights, [0.5]);
    assert_eq!(cloud("x,y,nx,ny\n1,2,0,-1\n").normals, [Vec3::NEG_Y]);
    assert_eq!(cloud("x y z r g b\n1 2 3 1.0 0.2 0\n").colors, [[255, 51, 0]]);
    assert_eq!(cloud("1 2 3 0.5\n").intensities, [0.5]);
    assert_eq!(cloud("1 2 3 0 0.6 0.8\n").normals, [Vec3::new(0.0, 0.6, 0.8)]);
    assert_eq!(cloud("1 2 3 -70 10 20 30\n").colors, [[10, 20, 30]]);
    assert!(cloud("1 2 3 0.3 7.5 -2\n").normals.is_empty());
}

#[test]
fn missing_coordinates_are_dropped_and_counted() {
    let file = read("gaps.csv", format!("x,y,z\nNaN,NaN,NaN\n1,,3\n{ROWS}#N/A,1,2\n1,2,-inf\n")).unwrap();
    assert_eq!((points_of(&file), file.dropped), (POINTS.into(), 4));
    let file = read("gaps.csv", format!("1,2,\n{ROWS}")).unwrap();
    assert_eq!((points_of(&file), file.dropped), (POINTS.into(), 1));
}

#[test]
fn what_is_ambiguous_or_wrong_is_named() {
    for (text, cause) in [
        ("1,5,2,25,3,0\n-4,0,5,125,6,5\n", "decimal commas"),
        ("x,y,z\n1,5,2,25,3,0\n", "decimal commas"),
        ("1,5,-2,25,3\n4,5,125,-6,5,1\n", "decimal commas"),
        ("x;y;z\n1.234,5;2;3\n", "thousands separators"),
        ("x;y;z\n1.5;2;3\n1,234;2;3\n", "line 3: `1,234` is ambiguous"),
        ("1 0.5 0.6 0.7\n2 0.1 0.2 0.3\n3 0.9 0.8 0.7\n", "the points' numbers"),
        ("P1,0.5,0.6,0.7\nP2,0.1,0.2,0.3\n", "starts with text"),
        ("x;y\n1.234;567\n-2.050;12\n", "decimals or thousands"),
        ("1,234\t567\n", "decimals or thousands"),
        ("x,y,z\n(3.5),2,(1.5)\n", "line 2: `(3.5)` is not a number"),
        ("lat,lon,alt\n48.1,11.5,520\n", "names no x and y"),
        ("x,y,z,X\n1,2,3,4\n", "two columns for one coordinate"),
        ("1 2.o 3\n4 5 6\n", "line 1: `2.o` is not a number"),
        ("1.5 2 3\n\n4 5", "line 3: the row has 2 of 3 values"),
        ("1.5 2\n4 5 6\n", "line 2: the row has 3 values"),
        ("x,y,z,weight\n1,2,3,-1\n", "the weight -1"),
    ] {
        assert_refused("table.csv", text, cause);
    }
}

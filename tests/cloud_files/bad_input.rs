//! Files without points, cut files and false headers get a message that names the cause.

use depthfuse::io::cloud;

use crate::{assert_refused, read, samples, save};

#[test]
fn a_file_without_points_says_so() {
    for name in ["a.ply", "a.pcd", "a.csv", "a.vtk", "a.bin", "a.laz"] {
        assert_refused(name, "", "has no points");
    }
    assert_refused("a.ply", "ply\nformat ascii 1.0\nend_header\n", "has no points");
    assert_refused("a.pcd", "FIELDS x y z\nPOINTS 0\nDATA binary_compressed\n", "has no points");
    assert_refused("a.csv", "x,y,z\n\n", "has no points");
    assert_refused("a.xyz", "nan nan nan\n1 inf 2\n", "none of its 2 has finite coordinates");
}

#[test]
fn a_cut_file_is_refused_wherever_it_ends() {
    for sample in samples::all() {
        // Nothing in a table or a scan says how long it is, and VTK's later sections are optional.
        let whole = match sample.name {
            "table.csv" | "scan.bin" => continue,
            "ascii.vtk" | "binary.vtk" => {
                sample.bytes.windows(8).position(|it| it == b"VERTICES").unwrap() - 10
            }
            // A number that lost its last digits is still a number.
            "ascii.ply" | "ascii.pcd" => sample.bytes.len() - 16,
            _ => sample.bytes.len(),
        };
        let (_folder, path) = save(sample.name, &sample.bytes);
        let file = std::fs::File::options().write(true).open(&path).unwrap();
        for length in (0..whole).rev() {
            file.set_len(length as u64).unwrap();
            assert!(cloud::read(&path).is_err(), "{} cut at {length}", sample.name);
        }
        assert_refused(sample.name, &sample.bytes[..whole - 60], "is cut short");
    }
    assert_refused("scan.bin", [0; 40], "not a multiple of 16");
}

#[test]
fn a_header_that_claims_too_much_is_refused() {
    let xyz = "property float x\nproperty float y\nproperty float z";
    for count in [3, 4_000_000_000, u64::MAX] {
        let claim = format!("claims {count}");
        for encoding in ["ascii", "binary_little_endian"] {
            let ply =
                format!("ply\nformat {encoding} 1.0\nelement vertex {count}\n{xyz}\nend_header\n1 2 3\n");
            assert_refused("a.ply", ply, &claim);
        }
        for encoding in ["ascii", "binary", "binary_compressed"] {
            assert_refused(
                "a.pcd",
                format!("FIELDS x y z\nPOINTS {count}\nDATA {encoding}\n1 2 3\n"),
                &claim,
            );
        }
        for encoding in ["ASCII", "BINARY"] {
            let vtk = format!("# vtk DataFile Version 3.0\n\n{encoding}\nPOINTS {count} float\n1 2 3\n");
            assert_refused("a.vtk", vtk, &claim);
        }
    }
    let header = b"FIELDS x y z\nPOINTS 90000000\nDATA binary_compressed\n";
    let bomb = [&header[..], &2u32.to_le_bytes(), &1_080_000_000u32.to_le_bytes(), &[0, 0]].concat();
    assert_refused("a.pcd", bomb, "claims 90000000 points");

    for is_compressed in [false, true] {
        for count in [samples::POINTS as u32 + 1, 90_000_000, u32::MAX] {
            let mut las = samples::las(3, is_compressed, [0.0; 3]);
            las[107..111].copy_from_slice(&count.to_le_bytes());
            assert_refused("a.las", las, "claims");
        }
    }
}

#[test]
fn endless_rows_of_nothing_take_no_time() {
    let ply = format!(
        "ply\nformat binary_big_endian 1.0\nelement nothing {}\nelement vertex 1\n\
         property char x\nproperty char y\nend_header\nAB",
        u64::MAX
    );
    assert_eq!(crate::points_of(&read("a.ply", ply).unwrap()), [[65.0, 66.0, 0.0]]);
}

#[test]
fn binary_data_with_converted_line_ends_is_refused() {
    let ply = "ply\nformat binary_big_endian 1.0\nelement vertex 1\nproperty char x\nproperty char y\n\
               end_header\n\nA";
    assert_refused("a.ply", ply.replace('\n', "\r\n"), "binary mode");
}

#[test]
fn other_files_are_not_taken_for_clouds() {
    let mut random = fastrand::Rng::with_seed(1);
    let noise: Vec<u8> = (0..4096).map(|_| random.u8(..)).collect();
    for (name, cause) in [
        ("a.fbx", "no known point-cloud format"),
        ("a.e57", "no whole E57 file"),
        ("a.glb", "no binary glTF"),
        ("a.stl", "cut short"),
        ("a.bin", "no KITTI scan"),
        ("a.xyz", "binary data"),
        ("a.ply", "no PLY file"),
        ("a.vtk", "no legacy VTK file"),
        ("a.las", "no LAS file"),
        ("a.pcd", "does not belong in a PCD header"),
    ] {
        assert_refused(name, &noise, cause);
    }
    assert_refused("a.txt", "Dear reader,\nthis is a letter.\n", "has no points");
}

#[test]
fn folders_absent_files_and_huge_files_are_refused() {
    let (folder, path) = save("huge.ply", "");
    let message = |path: &std::path::Path| cloud::read(path).unwrap_err().to_string();
    assert!(message(folder.path()).contains("is a folder"));
    assert!(message(&folder.path().join("absent.ply")).contains("absent.ply: cannot be read"));
    // Only on Unix is a file sparse without being asked.
    if cfg!(unix) {
        std::fs::File::create(&path).unwrap().set_len(5 << 30).unwrap();
        assert!(message(&path).contains("the limit is 4 GiB"));
    }
}

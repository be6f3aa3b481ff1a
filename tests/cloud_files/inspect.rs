//! `depthfuse inspect` on clouds.

use serde_json::{Value, json};

use crate::common::{depthfuse, failure, success};
use crate::save;

const SURVEY: &str = "x,y,z,weight\n16000000.25,-2,1,1\nnan,0,0,1\n16000000.75,4,2,1\n";

#[test]
fn the_json_has_counts_centroid_bounds_and_attributes() {
    let (_folder, path) = save("survey.csv", SURVEY);
    let json: Value = serde_json::from_str(&success(depthfuse(&[&"inspect", &path, &"--json"]))).unwrap();
    let expected = json!({
        "format": "text",
        "points": 2,
        "dropped": 1,
        "planar": false,
        "centroid": [16000000.5, 1.0, 1.5],
        "bounds": { "min": [16000000.25, -2.0, 1.0], "max": [16000000.75, 4.0, 2.0] },
        "attributes": ["weights"],
    });
    assert_eq!(json, expected);
}

#[test]
fn the_text_shows_the_same() {
    let (_folder, path) = save("survey.csv", SURVEY);
    let text = success(depthfuse(&[&"inspect", &path]));
    assert!(text.contains("points      2\n") && text.contains("16000000.5000 1.0000 1.5000"), "{text}");
}

#[test]
fn a_file_without_points_exits_with_1() {
    let (_folder, path) = save("empty.csv", "x,y,z\n");
    assert!(failure(depthfuse(&[&"inspect", &path, &"--json"])).contains("empty.csv: has no points"));
}

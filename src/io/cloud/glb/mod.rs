//! Binary glTF: the points and triangles of its scene, where its nodes put them.

mod arrays;

use std::collections::HashMap;

use glam::{DMat3, DMat4, DQuat, DVec3};
use serde_json::Value;

use self::arrays::{Glb, index, list};
use super::MAX_POINTS;
use super::collector::{Collector, check_count};
use super::defect::{Defect, Parsed, quote};
use super::faces::fan;
use super::field::Field;

/// Nodes form trees, so more visits than this can only be a circle.
const MAX_VISITS_PER_NODE: usize = 4;
/// A closed surface has two triangles for each point.
const MAX_TRIANGLES: usize = 2 * MAX_POINTS;
/// Extensions with these in their names are applied, or say only how the model looks.
const UNDERSTOOD: [&str; 7] =
    ["gpu_instancing", "visibility", "quantization", "material", "texture", "light", "xmp"];

pub(super) fn parse(bytes: &[u8]) -> Parsed<Collector> {
    let (glb, mut collector) = (Glb::split(bytes)?, Collector::new(Field::POSITION)?);
    for name in list(&glb.description["extensionsRequired"]).iter().filter_map(Value::as_str) {
        if name.contains("draco") || name.contains("meshopt") {
            return Err(Defect::new(
                format!("is packed with {}", quote(name)),
                "export it without compression",
            ));
        }
        if !UNDERSTOOD.iter().any(|part| name.contains(part)) {
            collector.warnings.push(format!("needs the extension {}, which is not applied", quote(name)));
        }
    }
    let nodes = drawn_nodes(&glb)?;
    check_size(&glb, &nodes)?;
    let (mut is_deformed, mut of_mesh) = (false, HashMap::new());
    let morphs = |owner: &Value| list(&owner["weights"]).iter().any(|weight| weight != 0.0);
    for &(node, scene_from_node) in &nodes {
        let mesh = glb.item("meshes", &node["mesh"])?;
        let (primitives, is_morphed) = &*of_mesh.entry(index(&node["mesh"])).or_insert_with(|| {
            // The specification has a primitive without positions skipped.
            let has_points = |primitive: &&Value| glb.count(&primitive["attributes"]["POSITION"]) > 0;
            (Vec::from_iter(list(&mesh["primitives"]).iter().filter(has_points)), morphs(mesh))
        });
        is_deformed |=
            !node["skin"].is_null() || if node["weights"].is_null() { *is_morphed } else { morphs(node) };
        let placed = if primitives.is_empty() { Vec::new() } else { instances(&glb, node)? };
        for primitive in primitives {
            let (points, triangles) = shape(&glb, primitive)?;
            for scene_from_mesh in placed.iter().map(|node_from_mesh| scene_from_node * *node_from_mesh) {
                add(&mut collector, &points, &triangles, scene_from_mesh)?;
            }
        }
    }
    if collector.rows() == 0 {
        return Err(Defect::new("has no scene with a visible mesh", "export it with its meshes shown"));
    }
    if is_deformed {
        collector.warnings.push("has a skin or morph weights, which are not applied".into());
    }
    Ok(collector)
}

/// The scene's visible nodes that have a mesh, each with `scene_from_node`.
fn drawn_nodes<'a>(glb: &'a Glb) -> Parsed<Vec<(&'a Value, DMat4)>> {
    let scene = &glb.description["scenes"][index(&glb.description["scene"]).unwrap_or(0)];
    let mut pending: Vec<_> =
        list(&scene["nodes"]).iter().rev().map(|node| (node, DMat4::IDENTITY)).collect();
    let (mut drawn, visits) = (Vec::new(), MAX_VISITS_PER_NODE * list(&glb.description["nodes"]).len());
    for _ in 0..=visits {
        let Some((node, scene_from_parent)) = pending.pop() else { return Ok(drawn) };
        let node = glb.item("nodes", node)?;
        let scene_from_node = scene_from_parent * placement(node);
        if node["extensions"]["KHR_node_visibility"]["visible"] == false {
            continue;
        }
        pending.extend(list(&node["children"]).iter().rev().map(|child| (child, scene_from_node)));
        drawn.extend((!node["mesh"].is_null()).then_some((node, scene_from_node)));
        if pending.len() > visits {
            break;
        }
    }
    Err(Defect::damaged("its nodes form a circle"))
}

/// A small file can place one mesh very often, so the JSON's counts are checked before any array is read.
fn check_size(glb: &Glb, nodes: &[(&Value, DMat4)]) -> Parsed<()> {
    let sum = |a: [usize; 2], b: [usize; 2]| [a[0].saturating_add(b[0]), a[1].saturating_add(b[1])];
    let of_primitive = |primitive: &Value| {
        let points = glb.count(&primitive["attributes"]["POSITION"]);
        let corners = if primitive["indices"].is_null() { points } else { glb.count(&primitive["indices"]) };
        [points, if index(&primitive["mode"]).unwrap_or(4) > 4 { corners } else { corners / 3 }]
    };
    let (mut of_mesh, mut total) = (HashMap::new(), [0; 2]);
    for (node, _) in nodes {
        let primitives = list(&glb.item("meshes", &node["mesh"])?["primitives"]);
        let size = of_mesh
            .entry(index(&node["mesh"]))
            .or_insert_with(|| primitives.iter().map(of_primitive).fold([0; 2], sum));
        total = sum(total, size.map(|count| count.saturating_mul(instance_count(glb, node))));
    }
    let [points, triangles] = total;
    if triangles > MAX_TRIANGLES && points <= MAX_POINTS {
        let cause = format!("has {triangles} triangles, and the limit is {MAX_TRIANGLES}");
        return Err(Defect::new(cause, "simplify the model or split it"));
    }
    check_count(points)
}

fn instancing<'a>(node: &'a Value, attribute: &str) -> &'a Value {
    &node["extensions"]["EXT_mesh_gpu_instancing"]["attributes"][attribute]
}

fn instance_count(glb: &Glb, node: &Value) -> usize {
    ["TRANSLATION", "ROTATION", "SCALE"]
        .map(|name| glb.count(instancing(node, name)))
        .into_iter()
        .fold(1, usize::max)
}

/// `node_from_mesh` for each time that a node draws its mesh.
fn instances(glb: &Glb, node: &Value) -> Parsed<Vec<DMat4>> {
    let count = instance_count(glb, node);
    let array = |name: &str, width: usize| match instancing(node, name) {
        Value::Null => Ok(Vec::new()),
        accessor if glb.count(accessor) == count => glb.numbers(accessor, width),
        _ => Err(Defect::damaged("the arrays of a node's instances differ in length")),
    };
    let (translations, rotations, scales) =
        (array("TRANSLATION", 3)?, array("ROTATION", 4)?, array("SCALE", 3)?);
    let instance = |place: usize| {
        DMat4::from_scale_rotation_translation(
            scales.as_chunks().0.get(place).map_or(DVec3::ONE, |&scale| scale.into()),
            rotations
                .as_chunks()
                .0
                .get(place)
                .map_or(DQuat::IDENTITY, |&turn| DQuat::from_array(turn).normalize()),
            translations.as_chunks().0.get(place).map_or(DVec3::ZERO, |&shift| shift.into()),
        )
    };
    Ok((0..count).map(instance).collect())
}

/// A primitive's points, and its triangles by their places among those.
fn shape(glb: &Glb, primitive: &Value) -> Parsed<(Vec<DVec3>, Vec<[u32; 3]>)> {
    let coordinates = glb.numbers(&primitive["attributes"]["POSITION"], 3)?;
    let points = Vec::from_iter(coordinates.as_chunks().0.iter().copied().map(DVec3::from));
    let corners: Vec<u32> = match &primitive["indices"] {
        Value::Null => (0..points.len() as u32).collect(),
        accessor => glb.numbers(accessor, 1)?.iter().map(|&index| index as u32).collect(),
    };
    let triangles = match index(&primitive["mode"]).unwrap_or(4) {
        4 => corners.as_chunks().0.into(),
        5 => {
            corners.windows(3).zip(0..).map(|(three, k)| [three[k % 2], three[1 - k % 2], three[2]]).collect()
        }
        6 => fan(&corners).collect(),
        _ => Vec::new(),
    };
    Ok((points, triangles))
}

fn add(
    collector: &mut Collector,
    points: &[DVec3],
    triangles: &[[u32; 3]],
    scene_from_mesh: DMat4,
) -> Parsed<()> {
    // A scale of zero is the core specification's way to hide a mesh.
    if DMat3::from_mat4(scene_from_mesh) == DMat3::ZERO {
        return Ok(());
    }
    let (first, is_mirrored) = (collector.rows() as u32, scene_from_mesh.determinant() < 0.0);
    points
        .iter()
        .try_for_each(|point| collector.push_point((scene_from_mesh * point.extend(1.0)).truncate()))?;
    // A corner past this primitive's points must not become one of the next.
    let row = |corner: u32| if (corner as usize) < points.len() { first + corner } else { u32::MAX };
    collector
        .faces
        .triangles
        .extend(triangles.iter().map(|&[a, b, c]| if is_mirrored { [c, b, a] } else { [a, b, c] }.map(row)));
    Ok(())
}

/// `parent_from_node`.
fn placement(node: &Value) -> DMat4 {
    fn numbers<const N: usize>(value: &Value) -> Option<[f64; N]> {
        list(value).iter().filter_map(Value::as_f64).collect::<Vec<_>>().try_into().ok()
    }
    numbers(&node["matrix"]).map(|matrix| DMat4::from_cols_array(&matrix)).unwrap_or_else(|| {
        DMat4::from_scale_rotation_translation(
            numbers(&node["scale"]).map_or(DVec3::ONE, DVec3::from),
            numbers(&node["rotation"])
                .map_or(DQuat::IDENTITY, |rotation| DQuat::from_array(rotation).normalize()),
            numbers(&node["translation"]).map_or(DVec3::ZERO, DVec3::from),
        )
    })
}

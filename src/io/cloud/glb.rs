//! Binary glTF: the points and triangles of its scene, where its nodes put them.

use glam::{DMat4, DQuat, DVec3};
use serde_json::Value;

use super::collector::{Collector, fan};
use super::cursor::Cursor;
use super::defect::{Defect, Parsed, quote};
use super::field::Field;
use super::scalar::{ByteOrder, Scalar};

/// Nodes form trees, so more visits than this can only be a circle.
const MAX_VISITS_PER_NODE: usize = 4;

struct Glb<'a> {
    description: Value,
    data: &'a [u8],
}

pub(super) fn parse(bytes: &[u8]) -> Parsed<Collector> {
    let glb = Glb::split(bytes)?;
    let mut needed = list(&glb.description["extensionsRequired"]).iter().filter_map(Value::as_str);
    if let Some(extension) = needed.find(|name| name.contains("mesh")) {
        return Err(Defect::new(
            format!("is packed with {}", quote(extension)),
            "export it without compression",
        ));
    }
    let (mut collector, nodes) = (Collector::new(Field::POSITION)?, list(&glb.description["nodes"]));
    let scene = &glb.description["scenes"][index(&glb.description["scene"]).unwrap_or(0)];
    let mut pending: Vec<_> =
        list(&scene["nodes"]).iter().rev().map(|node| (node, DMat4::IDENTITY)).collect();
    for _ in 0..=MAX_VISITS_PER_NODE * nodes.len() {
        let Some((node, scene_from_parent)) = pending.pop() else { return Ok(collector) };
        let node = glb.item("nodes", node)?;
        let scene_from_node = scene_from_parent * placement(node);
        pending.extend(list(&node["children"]).iter().rev().map(|child| (child, scene_from_node)));
        if !node["mesh"].is_null() {
            for primitive in list(&glb.item("meshes", &node["mesh"])?["primitives"]) {
                glb.add(primitive, scene_from_node, &mut collector)?;
            }
        }
    }
    Err(Defect::damaged("its nodes form a circle"))
}

impl<'a> Glb<'a> {
    fn split(bytes: &'a [u8]) -> Parsed<Self> {
        let mut cursor = Cursor::new(bytes);
        if !cursor.bytes(12).is_some_and(|header| header.starts_with(b"glTF\x02")) {
            return Err(Defect::damaged("is no binary glTF 2.0"));
        }
        let mut chunk = || {
            let length =
                cursor.bytes(8).and_then(<[u8]>::first_chunk).map_or(0, |bytes| u32::from_le_bytes(*bytes));
            cursor.records(length as usize, 1, "bytes")
        };
        let description = serde_json::from_slice(chunk()?)
            .map_err(|error| Defect::damaged(format!("its JSON is damaged: {error}")))?;
        Ok(Self { description, data: chunk()? })
    }

    fn item(&self, kind: &str, number: &Value) -> Parsed<&Value> {
        let item = index(number).and_then(|number| self.description[kind].get(number));
        item.ok_or_else(|| Defect::damaged(format!("it refers to {kind} that it does not have")))
    }

    fn add(&self, primitive: &Value, scene_from_node: DMat4, collector: &mut Collector) -> Parsed<()> {
        let (first, coordinates) =
            (collector.rows() as u32, self.numbers(&primitive["attributes"]["POSITION"], 3)?);
        for &point in coordinates.as_chunks().0 {
            collector.push_point((scene_from_node * DVec3::from(point).extend(1.0)).truncate())?;
        }
        let corners: Vec<u32> = match &primitive["indices"] {
            Value::Null => (first..collector.rows() as u32).collect(),
            accessor => {
                self.numbers(accessor, 1)?.iter().map(|&index| first.saturating_add(index as u32)).collect()
            }
        };
        let mut triangles: Vec<[u32; 3]> = match index(&primitive["mode"]).unwrap_or(4) {
            4 => corners.as_chunks().0.into(),
            5 => corners
                .windows(3)
                .zip(0..)
                .map(|(three, k)| [three[k % 2], three[1 - k % 2], three[2]])
                .collect(),
            6 => fan(&corners).collect(),
            _ => Vec::new(),
        };
        if scene_from_node.determinant() < 0.0 {
            triangles.iter_mut().for_each(|triangle| triangle.reverse());
        }
        collector.triangles.extend(triangles);
        Ok(())
    }

    /// An accessor's numbers, `width` to an element.
    fn numbers(&self, accessor: &Value, width: usize) -> Parsed<Vec<f64>> {
        let accessor = self.item("accessors", accessor)?;
        let view = self.item("bufferViews", &accessor["bufferView"])?;
        if !self.item("buffers", &view["buffer"])?["uri"].is_null() || !accessor["sparse"].is_null() {
            return Err(Defect::new(
                "keeps its arrays in other files, or sparse",
                "export it as one plain .glb",
            ));
        }
        let scalar = match index(&accessor["componentType"]) {
            Some(5121) => Scalar::U8,
            Some(5123) => Scalar::U16,
            Some(5125) => Scalar::U32,
            Some(5126) => Scalar::F32,
            _ => return Err(Defect::damaged("an array has numbers of an unknown type")),
        };
        let (size, count) = (width * scalar.size(), index(&accessor["count"]).unwrap_or(0));
        let start = [view, accessor]
            .iter()
            .filter_map(|one| index(&one["byteOffset"]))
            .fold(0, usize::saturating_add);
        let elements = self
            .data
            .get(start..)
            .unwrap_or_default()
            .chunks(index(&view["byteStride"]).unwrap_or(0).max(size));
        let numbers = elements
            .take(count)
            .filter_map(|element| element.get(..size))
            .flat_map(|element| element.chunks(scalar.size()));
        let numbers: Vec<f64> = numbers.map(|bytes| scalar.read(bytes, ByteOrder::Little)).collect();
        if numbers.len() / width == count {
            Ok(numbers)
        } else {
            Err(Defect::cut(count, "elements", numbers.len() / width))
        }
    }
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn index(value: &Value) -> Option<usize> {
    value.as_u64().and_then(|number| number.try_into().ok())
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

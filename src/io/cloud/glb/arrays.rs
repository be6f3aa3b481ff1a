//! A GLB's two chunks, and the arrays that its JSON finds in the second.

use serde_json::Value;

use crate::io::cloud::cursor::Cursor;
use crate::io::cloud::defect::{Defect, Parsed};
use crate::io::cloud::scalar::{ByteOrder, Scalar};

pub(super) struct Glb<'a> {
    pub description: Value,
    data: &'a [u8],
}

impl<'a> Glb<'a> {
    pub fn split(bytes: &'a [u8]) -> Parsed<Self> {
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

    pub fn item(&self, kind: &str, number: &Value) -> Parsed<&Value> {
        let item = index(number).and_then(|number| self.description[kind].get(number));
        item.ok_or_else(|| Defect::damaged(format!("it refers to {kind} that it does not have")))
    }

    /// How many elements an accessor claims, or 0 if there is none.
    pub fn count(&self, accessor: &Value) -> usize {
        self.item("accessors", accessor).ok().and_then(|accessor| index(&accessor["count"])).unwrap_or(0)
    }

    /// An accessor's numbers, `width` to an element.
    pub fn numbers(&self, accessor: &Value, width: usize) -> Parsed<Vec<f64>> {
        let (count, accessor) = (self.count(accessor), self.item("accessors", accessor)?);
        let elsewhere =
            || Defect::new("keeps its arrays in other files, or sparse", "export it as one plain .glb");
        let view = accessor["sparse"].is_null().then(|| self.item("bufferViews", &accessor["bufferView"]));
        let view = view.ok_or_else(elsewhere)??;
        if !self.item("buffers", &view["buffer"])?["uri"].is_null() {
            return Err(elsewhere());
        }
        // With the value that stands for 1 where the numbers are normalised.
        let (scalar, one) = match index(&accessor["componentType"]) {
            Some(5120) => (Scalar::I8, 127.0),
            Some(5121) => (Scalar::U8, 255.0),
            Some(5122) => (Scalar::I16, 32_767.0),
            Some(5123) => (Scalar::U16, 65_535.0),
            Some(5125) => (Scalar::U32, 1.0),
            Some(5126) => (Scalar::F32, 1.0),
            _ => return Err(Defect::damaged("an array has numbers of an unknown type")),
        };
        let (size, offset_of) = (width * scalar.size(), |one: &Value| index(&one["byteOffset"]).unwrap_or(0));
        let in_view = self.data.get(offset_of(view)..).unwrap_or_default();
        let in_view = &in_view[..in_view.len().min(index(&view["byteLength"]).unwrap_or(usize::MAX))];
        let stride = index(&view["byteStride"]).unwrap_or(0).max(size);
        let elements = in_view.get(offset_of(accessor)..).unwrap_or_default().chunks(stride).take(count);
        let is_normalized = accessor["normalized"] == true && one > 1.0;
        let numbers = (elements.filter_map(|element| element.get(..size)))
            .flat_map(|element| element.chunks(scalar.size()))
            .map(|bytes| scalar.read(bytes, ByteOrder::Little));
        let numbers: Vec<f64> =
            numbers.map(|value| if is_normalized { (value / one).max(-1.0) } else { value }).collect();
        if numbers.len() / width == count {
            Ok(numbers)
        } else {
            Err(Defect::cut(count, "elements", numbers.len() / width))
        }
    }
}

pub(super) fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub(super) fn index(value: &Value) -> Option<usize> {
    value.as_u64().and_then(|number| number.try_into().ok())
}

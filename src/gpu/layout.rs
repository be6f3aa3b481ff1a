//! Rust structs that mirror WGSL structs, each with a test that holds the two together.

/// Declares a `Pod` struct, and a test that its fields have the names and offsets of the WGSL
/// struct of the same name in a shader. Fields named `_…` are padding, which WGSL leaves out.
macro_rules! shader_struct {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident in $shader:literal {
            $($(#[$field_attribute:meta])* $field_visibility:vis $field:ident: $type:ty),* $(,)?
        }
    ) => {
        $(#[$attribute])*
        #[repr(C)]
        #[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
        $visibility struct $name {
            $($(#[$field_attribute])* $field_visibility $field: $type),*
        }

        #[test]
        #[allow(non_snake_case)]
        fn $name() {
            let fields = [$((stringify!($field), std::mem::offset_of!($name, $field))),*];
            $crate::gpu::layout::assert_matches($shader, stringify!($name), &fields, size_of::<$name>());
        }
    };
}
pub(crate) use shader_struct;

#[cfg(test)]
pub(crate) fn assert_matches(shader: &str, name: &str, fields: &[(&str, usize)], size: usize) {
    use super::shaders::{compose, parse};
    let (module, _) = parse(shader, &compose(shader).unwrap()).unwrap();
    let found = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some(name));
    let Some(naga::TypeInner::Struct { members, span }) = found.map(|(_, ty)| &ty.inner) else {
        panic!("{shader} has no struct {name}");
    };
    let wgsl: Vec<_> = members.iter().map(|m| (m.name.as_deref().unwrap(), m.offset as usize)).collect();
    let rust: Vec<_> = fields.iter().copied().filter(|(name, _)| !name.starts_with('_')).collect();
    assert_eq!((rust, size), (wgsl, *span as usize), "Rust (left) and WGSL (right) differ");
}

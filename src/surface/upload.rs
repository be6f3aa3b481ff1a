//! Images from host memory. Only the part that has depth is sent, which for an object is a small one.

use glam::{UVec2, Vec4};

use crate::gpu::{Gpu, Image, Window, shader_struct};

/// Windows start at multiples of this, so that no patch or tile of a kernel is cut.
const ALIGNMENT: usize = 16;

/// As `surface/take_depth` has them.
const HOLE: f32 = 0.0;
pub(super) const LEFT_OUT: f32 = -1e38;
const BEYOND: f32 = 1.1;

shader_struct! {
    pub(super) struct DepthIntake in "surface/depth_from_u16" {
        pub edge_steps: Vec4,
        pub window_low: [u32; 2],
        pub window_end: [u32; 2],
        pub corner: [u32; 2],
        pub depth_per_unit: f32,
        pub nearest: f32,
        pub farthest: f32,
        pub _padding: [u32; 3],
    }
}

/// A pixel of a depth image.
pub(super) trait RawDepth: bytemuck::Pod {
    const FORMAT: wgpu::TextureFormat;

    /// In the world's unit, or [`HOLE`].
    fn depth(self, depth_per_unit: f32) -> f32;

    /// Without `&&`, loops over this are vectorised.
    fn reading(self, DepthIntake { depth_per_unit, nearest, farthest, .. }: DepthIntake) -> f32 {
        let depth = self.depth(depth_per_unit);
        let within_reach = if (depth.to_bits() == 0) | (depth >= nearest) { depth } else { LEFT_OUT };
        let empty_to = if depth > BEYOND * farthest { BEYOND * farthest } else { farthest };
        if depth > farthest { -empty_to } else { within_reach }
    }
}

impl RawDepth for u16 {
    const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::R16Uint;

    fn depth(self, depth_per_unit: f32) -> f32 {
        f32::from(if self == u16::MAX { 0 } else { self }) * depth_per_unit
    }
}

impl RawDepth for f32 {
    const FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::R32Float;

    fn depth(self, _: f32) -> f32 {
        if self.is_nan() { HOLE } else { self }
    }
}

/// Does what `surface/take_depth` does, on which a software driver spends ten times as long.
#[derive(Default)]
pub(super) struct DepthConverter {
    /// With a border of one pixel.
    readings: Vec<f32>,
    depths: Vec<f32>,
}

impl DepthConverter {
    pub fn write<T: RawDepth>(
        &mut self,
        gpu: &Gpu,
        image: &Image,
        window: Window,
        values: &[T],
        settings: DepthIntake,
    ) {
        let (Self { readings, depths }, width) = (self, window.size()[0] as usize);
        readings.clear();
        readings.resize(width + 3, LEFT_OUT);
        for row in window.rows(values, image.texture.width()) {
            readings.extend(row.iter().map(move |value| value.reading(settings)));
            readings.extend([LEFT_OUT; 2]);
        }
        readings.resize(readings.len() + width + 1, LEFT_OUT);
        depths.clear();
        for three_rows in readings.windows(3 * (width + 2)).step_by(width + 2) {
            let shifted = |x: usize, y: usize| &three_rows[y * (width + 2) + x..][..width];
            let (here, first) = (shifted(1, 1), depths.len());
            let pairs = [(0, 1), (1, 0), (0, 0), (2, 0)].map(|(x, y)| [shifted(x, y), shifted(2 - x, 2 - y)]);
            depths.extend(here.iter().map(|&reading| if reading == LEFT_OUT { HOLE } else { reading }));
            let has_pair = |x: usize| {
                pairs.iter().fold(false, |any, [one, other]| any | (one[x] > 0.0) & (other[x] > 0.0))
            };
            let can_be_filled = |x: usize| (here[x] == HOLE) & has_pair(x);
            for run in (0..width).step_by(2 * ALIGNMENT).map(|x| x..width.min(x + 2 * ALIGNMENT)) {
                if run.clone().fold(false, |any, x| any | can_be_filled(x)) {
                    for x in run.filter(|&x| can_be_filled(x)) {
                        depths[first + x] =
                            between(pairs.map(|pair| pair.map(|row| row[x])), settings.edge_steps);
                    }
                }
            }
        }
        image.write_window(gpu, window, depths, 4 * width);
    }
}

/// The mean of the first pair of readings, or 0 if any pair lies across an edge.
fn between(pairs: [[f32; 2]; 4], edge_steps: Vec4) -> f32 {
    let mut whole =
        pairs.into_iter().zip(edge_steps.to_array()).filter(|([one, other], _)| one.min(*other) > 0.0);
    let is_edge = whole.clone().any(|([one, other], step)| (one - other).abs() > step * one.min(other));
    whole.next().filter(|_| !is_edge).map_or(0.0, |([one, other], _)| 0.5 * (one + other))
}

/// The window outside which no value is wanted.
pub(super) fn window_of<T: Copy>(
    values: &[T],
    [width, height]: [u32; 2],
    is_wanted: impl Fn(T) -> bool,
) -> Window {
    // Without an early exit, a run is vectorised.
    let has_depth = |run: &[T]| run.iter().fold(false, |any, &value| any | is_wanted(value));
    let mut window = Window::default();
    for (y, band) in values.chunks(width as usize * ALIGNMENT).enumerate() {
        let is_used = |&x: &usize| {
            band.chunks(width as usize).any(|row| has_depth(&row[x..row.len().min(x + ALIGNMENT)]))
        };
        let mut columns = (0..width as usize).step_by(ALIGNMENT).filter(is_used);
        if let Some(first) = columns.next() {
            let [low, last] = [first, columns.next_back().unwrap_or(first)]
                .map(|x| UVec2::new(x as u32, (y * ALIGNMENT) as u32));
            window =
                window.union(Window { low, end: (last + ALIGNMENT as u32).min(UVec2::new(width, height)) });
        }
    }
    window
}

/// `rgba` is the memory in which the window is converted.
pub(super) fn write_rgb(gpu: &Gpu, image: &Image, window: Window, bytes: &[u8], rgba: &mut Vec<u32>) {
    rgba.clear();
    for row in window.rows(bytes.as_chunks::<3>().0, image.texture.width()) {
        let (fours, rest) = row.as_chunks();
        rgba.extend(fours.iter().flat_map(spread));
        rgba.extend(rest.iter().map(|&[r, g, b]| u32::from_le_bytes([r, g, b, 0])));
    }
    image.write_window(gpu, window, rgba, 4 * window.size()[0] as usize);
}

/// Four pixels from three words into four, which is faster than by bytes. No kernel reads alpha.
fn spread(four: &[[u8; 3]; 4]) -> [u32; 4] {
    let [a, b, c]: [u32; 3] = bytemuck::cast(*four);
    [a, a >> 24 | b << 8, b >> 16 | c << 16, c >> 8]
}

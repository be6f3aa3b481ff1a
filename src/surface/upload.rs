//! Images from host memory. Only the part that has depth is sent, which for an object is a small one.

use glam::UVec2;

use crate::gpu::{Gpu, Image, Window};

/// Windows start at multiples of this, so that no patch or tile of a kernel is cut.
const ALIGNMENT: usize = 16;

/// Keeps the memory in which images are converted.
#[derive(Clone, Default)]
pub(super) struct Uploader {
    depths: Vec<f32>,
    rgba: Vec<u32>,
}

impl Uploader {
    /// Returns the window that has depth. `stale` is that of the image before, which is overwritten too.
    pub fn depth<T: Copy>(
        &mut self,
        gpu: &Gpu,
        (image, stale): (&Image, Window),
        values: &[T],
        depth_of: impl Fn(T) -> f32 + Copy,
    ) -> Window {
        let (width, height) = (image.texture.width(), image.texture.height());
        let has_depth = |run: &[T]| run.iter().fold(0, |bits, &value| bits | depth_of(value).to_bits()) != 0;
        let mut window = Window::default();
        for (y, band) in values.chunks(width as usize * ALIGNMENT).enumerate() {
            let is_used = |&x: &usize| {
                band.chunks(width as usize).any(|row| has_depth(&row[x..row.len().min(x + ALIGNMENT)]))
            };
            let mut columns = (0..width as usize).step_by(ALIGNMENT).filter(is_used);
            if let Some(first) = columns.next() {
                let [low, last] = [first, columns.next_back().unwrap_or(first)]
                    .map(|x| UVec2::new(x as u32, (y * ALIGNMENT) as u32));
                window = window
                    .union(Window { low, end: (last + ALIGNMENT as u32).min(UVec2::new(width, height)) });
            }
        }
        self.depths.clear();
        window
            .union(stale)
            .rows(values, width)
            .for_each(|row| self.depths.extend(row.iter().copied().map(depth_of)));
        image.write_window(gpu, window.union(stale), &self.depths);
        window
    }

    pub fn rgb(&mut self, gpu: &Gpu, image: &Image, window: Window, bytes: &[u8]) {
        self.rgba.clear();
        for row in window.rows(bytes.as_chunks::<3>().0, image.texture.width()) {
            let (fours, rest) = row.as_chunks();
            self.rgba.extend(fours.iter().flat_map(spread));
            self.rgba.extend(rest.iter().map(|&[r, g, b]| u32::from_le_bytes([r, g, b, 0])));
        }
        image.write_window(gpu, window, &self.rgba);
    }

    pub fn rgba(&mut self, gpu: &Gpu, image: &Image, window: Window, bytes: &[u8]) {
        self.rgba.clear();
        for row in window.rows(bytes.as_chunks().0, image.texture.width()) {
            self.rgba.extend(row.iter().copied().map(u32::from_le_bytes));
        }
        image.write_window(gpu, window, &self.rgba);
    }
}

/// Four pixels from three words into four, which is faster than by bytes. No kernel reads alpha.
fn spread(four: &[[u8; 3]; 4]) -> [u32; 4] {
    let [a, b, c]: [u32; 3] = bytemuck::cast(*four);
    [a, a >> 24 | b << 8, b >> 16 | c << 16, c >> 8]
}

//! Images from host memory. Only the part that has depth is sent, which for an object is a small one.

use glam::UVec2;

use crate::gpu::{Gpu, Image, Window};

/// Windows start at multiples of this, so that no patch or tile of a kernel is cut.
const ALIGNMENT: usize = 16;

/// Keeps the memory in which images are converted.
#[derive(Clone, Default)]
pub(super) struct Uploader {
    depths: Vec<f32>,
    rgba: Vec<[u8; 4]>,
}

impl Uploader {
    /// Returns the window that has depth. `stale` is that of the image before, which is overwritten too.
    pub fn depth<T: Copy>(
        &mut self,
        gpu: &Gpu,
        (image, stale): (&Image, Window),
        values: &[T],
        depth_of: impl Fn(T) -> f32,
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
            .for_each(|row| self.depths.extend(row.iter().map(|&value| depth_of(value))));
        image.write_window(gpu, window.union(stale), &self.depths);
        window
    }

    /// `CHANNELS` is 3 or 4.
    pub fn color<const CHANNELS: usize>(&mut self, gpu: &Gpu, image: &Image, window: Window, bytes: &[u8]) {
        self.rgba.clear();
        for row in window.rows(bytes.as_chunks::<CHANNELS>().0, image.texture.width()) {
            self.rgba.extend(row.iter().map(|pixel| [pixel[0], pixel[1], pixel[2], 255]));
        }
        image.write_window(gpu, window, &self.rgba);
    }
}

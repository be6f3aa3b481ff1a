//! The living room's furniture.

use std::f64::consts::{FRAC_PI_2, PI};

use fastrand::Rng;
use glam::{DAffine3, DQuat, DVec3, dvec3};

use super::material::Pattern;
use super::{Material, Shape};

pub(super) const HALF_SIZE: DVec3 = dvec3(2.0, 1.3, 2.0);
/// Where the shadows come from.
pub(super) const LIGHT: DVec3 = dvec3(0.3, -0.8, -0.2);

type Rgb = [u8; 3];
const CREAM: Rgb = [240, 230, 210];
const SAGE: Rgb = [168, 192, 176];
const TEAL: Rgb = [58, 124, 140];
const NAVY: Rgb = [54, 74, 112];
const MUSTARD: Rgb = [228, 174, 66];
const CORAL: Rgb = [222, 116, 92];
const BRICK: Rgb = [172, 76, 62];
const LEAF: Rgb = [84, 146, 80];
const OAK: Rgb = [204, 160, 112];
const WALNUT: Rgb = [138, 94, 62];
const CHARCOAL: Rgb = [62, 60, 64];
const SKY: Rgb = [140, 192, 232];

/// Every shape in the room. Each wall has its own furniture, so no two views are alike.
pub(super) fn furnished() -> Vec<(Shape, Material)> {
    let mut room = Room { parts: Vec::new(), world_from_piece: DAffine3::IDENTITY, rng: Rng::with_seed(7) };
    room.shell();
    let [ahead, right, behind, left] = [0.0, FRAC_PI_2, PI, -FRAC_PI_2];

    room.at(0.0, 0.85, ahead).block(
        [0.0, 0.0],
        [2.3, 1.7],
        [0.0, 0.015],
        Material::new(BRICK, Pattern::Rug(CREAM)),
    );
    room.at(0.0, 1.55, ahead).sofa(1.8, TEAL, &[MUSTARD, CREAM, CORAL]);
    room.at(0.0, 0.6, ahead).coffee_table();
    room.at(-0.35, 2.0, ahead).picture([0.85, 0.55], 1.4, NAVY, CORAL);
    room.at(0.48, 2.0, ahead).picture([0.45, 0.55], 1.4, LEAF, SKY);
    room.at(-1.4, 1.62, ahead).floor_lamp();
    room.at(1.48, 1.55, ahead).plant(1.0);

    room.at(-1.84, 0.55, left).bookcase();
    room.at(-1.45, -0.95, left - 0.5).sofa(0.9, MUSTARD, &[NAVY]);
    room.at(-2.0, -0.9, left).picture([0.6, 0.7], 1.55, BRICK, MUSTARD);

    room.at(1.78, 0.3, right).sideboard();
    room.at(2.0, 0.3, right).picture([1.0, 0.5], 1.5, TEAL, MUSTARD);
    room.at(1.1, 0.55, ahead).post([0.0, 0.0], 0.2, [0.0, 0.36], cloth(MUSTARD));
    room.at(1.84, -1.1, right).wall_shelves();
    room.at(1.6, -1.62, behind).plant(0.8);

    room.at(0.45, -1.68, behind).desk();
    room.at(0.45, -2.0, behind).window();
    room.at(-1.1, -2.0, behind).door();
    room.parts
}

fn cloth(color: Rgb) -> Material {
    Material::new(color, Pattern::Mottled(0.16))
}

fn wood(color: Rgb) -> Material {
    Material::new(color, Pattern::Wood)
}

/// Builds one piece at a time, in a frame that stands on the floor with the piece's back towards +z.
struct Room {
    parts: Vec<(Shape, Material)>,
    world_from_piece: DAffine3,
    rng: Rng,
}

/// A point of a piece, by its height above the floor.
fn above([x, z]: [f64; 2], height: f64) -> DVec3 {
    dvec3(x, -height, z)
}

impl Room {
    fn at(&mut self, x: f64, z: f64, yaw: f64) -> &mut Self {
        let position = dvec3(x, HALF_SIZE.y, z);
        self.world_from_piece = DAffine3::from_rotation_translation(DQuat::from_rotation_y(yaw), position);
        self
    }

    fn add(&mut self, shape: Shape, material: Material) {
        let mut shape = shape.moved(self.world_from_piece);
        shape.texture_origin = shape.world_from_form.translation;
        self.parts.push((shape, material));
    }

    fn block(
        &mut self,
        center: [f64; 2],
        [width, depth]: [f64; 2],
        [low, high]: [f64; 2],
        material: Material,
    ) {
        self.add(Shape::cuboid(above(center, low.midpoint(high)), dvec3(width, high - low, depth)), material);
    }

    fn post(&mut self, center: [f64; 2], radius: f64, [low, high]: [f64; 2], material: Material) {
        self.add(Shape::cylinder(above(center, low), above(center, high), radius), material);
    }

    fn legs(&mut self, [x, z]: [f64; 2], height: f64) {
        for corner in [[x, z], [-x, z], [x, -z], [-x, -z]] {
            self.post(corner, 0.028, [0.0, height], wood(WALNUT));
        }
    }

    fn shell(&mut self) {
        let plaster = |color| Material::new(color, Pattern::Mottled(0.09));
        self.add(Shape::plane(DVec3::Y * HALF_SIZE, -DVec3::Y), Material::new(OAK, Pattern::Boards));
        self.add(Shape::plane(-DVec3::Y * HALF_SIZE, DVec3::Y), plaster(CREAM));
        for x in [-1.2, 0.0, 1.2] {
            self.at(x, 0.0, FRAC_PI_2).block([0.0, 0.0], [4.0, 0.14], [2.48, 2.6], wood(OAK));
        }
        for (quarter, color) in [(0.0, SAGE), (1.0, CREAM), (2.0, [232, 196, 170]), (3.0, CREAM)] {
            self.at(0.0, 0.0, quarter * FRAC_PI_2);
            self.add(Shape::plane(DVec3::Z * HALF_SIZE, -DVec3::Z), plaster(color));
            self.block([0.0, HALF_SIZE.z], [4.0, 0.05], [0.0, 0.11], Material::plain([246, 242, 234]));
        }
    }

    fn sofa(&mut self, width: f64, color: Rgb, cushions: &[Rgb]) {
        let (fabric, inner) = (cloth(color), width - 0.36);
        self.legs([width / 2.0 - 0.1, 0.3], 0.12);
        self.block([0.0, 0.0], [inner, 0.76], [0.12, 0.3], fabric);
        self.block([0.0, 0.3], [inner, 0.18], [0.3, 0.8], fabric);
        self.add(
            Shape::cylinder(above([-inner / 2.0, 0.3], 0.8), above([inner / 2.0, 0.3], 0.8), 0.09),
            fabric,
        );
        for x in [0.09 - width / 2.0, width / 2.0 - 0.09] {
            self.block([x, 0.0], [0.18, 0.8], [0.12, 0.55], fabric);
            self.add(Shape::cylinder(above([x, -0.41], 0.55), above([x, 0.4], 0.55), 0.105), fabric);
        }
        let seat = inner / cushions.len() as f64;
        for (index, &cushion) in cushions.iter().enumerate() {
            let x = (index as f64 + 0.5) * seat - inner / 2.0;
            self.block(
                [x, -0.1],
                [seat - 0.025, 0.62],
                [0.3, 0.44],
                cloth(color.map(|c| c.saturating_add(16))),
            );
            let lean = DQuat::from_rotation_x(-0.35) * DQuat::from_rotation_z(0.3 * self.rng.f64() - 0.15);
            let shape = Shape::cuboid(above([x, 0.11], 0.6), dvec3(0.34, 0.33, 0.1));
            self.add(shape.rotated(lean), cloth(cushion));
        }
    }

    fn coffee_table(&mut self) {
        self.legs([0.38, 0.17], 0.36);
        self.block([0.0, 0.0], [0.95, 0.5], [0.36, 0.41], wood(WALNUT));
        for (height, yaw, color) in [(0.43, 0.2, NAVY), (0.465, -0.15, CREAM)] {
            let book = Shape::cuboid(above([-0.24, 0.0], height), dvec3(0.25, 0.04, 0.18));
            self.add(book.rotated(DQuat::from_rotation_y(yaw)), cloth(color));
        }
        self.post([0.22, 0.02], 0.14, [0.41, 0.44], Material::plain(CREAM));
        for (center, color) in [([0.17, -0.02], CORAL), ([0.27, 0.0], MUSTARD), ([0.21, 0.08], LEAF)] {
            self.add(Shape::sphere(above(center, 0.485), 0.048), cloth(color));
        }
    }

    fn picture(&mut self, [width, height]: [f64; 2], center: f64, land: Rgb, sky: Rgb) {
        let canvas = Material::new(land, Pattern::Landscape(sky));
        let layers =
            [(0.07, 0.08, wood(WALNUT)), (0.04, 0.084, Material::plain(CREAM)), (0.0, 0.088, canvas)];
        for (rim, depth, material) in layers {
            let size = dvec3(width + 2.0 * rim - 0.08, height + 2.0 * rim - 0.08, depth);
            self.add(Shape::cuboid(above([0.0, 0.0], center), size), material);
        }
    }

    fn floor_lamp(&mut self) {
        self.post([0.0, 0.0], 0.17, [0.0, 0.04], Material::plain(CHARCOAL));
        self.post([0.0, 0.0], 0.025, [0.04, 1.3], wood(WALNUT));
        self.post([0.0, 0.0], 0.21, [1.28, 1.58], Material::new([255, 236, 186], Pattern::Glowing));
        for height in [1.27, 1.57] {
            self.post([0.0, 0.0], 0.214, [height, height + 0.02], Material::plain(MUSTARD));
        }
    }

    fn plant(&mut self, scale: f64) {
        let height = |share: f64| share * scale;
        self.post([0.0, 0.0], 0.16 * scale, [0.0, height(0.3)], cloth(CORAL));
        self.post([0.0, 0.0], 0.185 * scale, [height(0.28), height(0.35)], cloth(CORAL));
        self.post([0.0, 0.0], 0.028 * scale, [height(0.35), height(0.9)], wood(WALNUT));
        for index in 0..22 {
            // Clumps of leaves wind up an ellipsoid, a golden angle apart.
            let (rise, angle) = (f64::from(index) / 21.0, 2.4 * f64::from(index));
            let reach = 0.24 * scale * (0.3 + 2.7 * rise).sin();
            let center = above([reach * angle.cos(), reach * angle.sin()], height(0.75 + 0.62 * rise));
            let green = LEAF.map(|channel| channel - 20 + self.rng.u8(..12) + 6 * (index % 5));
            let radius = scale * (0.09 + 0.05 * self.rng.f64());
            self.add(Shape::sphere(center, radius), Material::new(green, Pattern::Mottled(0.4)));
        }
    }

    /// A row of books that stand at `height`, from x = `start` to at most `end`.
    fn books(&mut self, [start, end]: [f64; 2], height: f64) {
        const COVERS: [Rgb; 8] = [TEAL, NAVY, MUSTARD, CORAL, BRICK, CREAM, SAGE, CHARCOAL];
        let mut x = start;
        while x + 0.08 < end {
            let [thick, deep, tall] = [(); 3].map(|()| self.rng.f64());
            let (thickness, cover) = (0.04 + 0.04 * thick, COVERS[self.rng.u32(..8) as usize]);
            let (size, top) = ([thickness, 0.18 + 0.06 * deep], height + 0.19 + 0.1 * tall);
            self.block([x + thickness / 2.0, 0.0], size, [height, top], cloth(cover));
            x += thickness;
        }
    }

    fn vase(&mut self, x: f64, base: f64, radius: f64, color: Rgb) {
        self.add(Shape::sphere(above([x, 0.0], base + 0.9 * radius), radius), cloth(color));
        self.post([x, 0.0], 0.38 * radius, [base, base + 2.7 * radius], cloth(color));
    }

    fn bookcase(&mut self) {
        for x in [-0.62, 0.62] {
            self.block([x, 0.0], [0.04, 0.32], [0.0, 1.92], wood(OAK));
        }
        self.block([0.0, 0.145], [1.2, 0.03], [0.0, 1.92], wood(OAK));
        let rows = [[-0.6, 0.6], [-0.6, 0.25], [-0.15, 0.6], [-0.6, 0.1], [-0.3, 0.6], [0.0, 0.0]];
        for (index, row) in rows.into_iter().enumerate() {
            let height = 0.1 + 0.364 * index as f64;
            self.block([0.0, 0.0], [1.2, 0.31], [height - 0.04, height], wood(OAK));
            self.books(row, height);
        }
        self.vase(-0.38, 0.828, 0.09, TEAL);
        self.vase(0.36, 1.192, 0.1, CORAL);
        self.block([0.42, 0.0], [0.26, 0.24], [0.464, 0.64], cloth(NAVY));
    }

    fn sideboard(&mut self) {
        self.legs([0.6, 0.14], 0.18);
        self.block([0.0, 0.0], [1.4, 0.42], [0.18, 0.76], wood(WALNUT));
        for (x, color) in [(-0.45, CREAM), (0.0, SAGE), (0.45, TEAL)] {
            self.block([x, -0.21], [0.42, 0.03], [0.22, 0.72], cloth(color));
            self.add(Shape::sphere(above([x + 0.14, -0.24], 0.55), 0.025), Material::plain(MUSTARD));
        }
        self.vase(-0.48, 0.76, 0.12, NAVY);
        self.vase(-0.24, 0.76, 0.08, CORAL);
        self.books([0.15, 0.62], 0.76);
    }

    fn wall_shelves(&mut self) {
        for (height, row, vase_x) in [(1.1, [-0.35, 0.1], 0.24), (1.55, [-0.05, 0.38], -0.22)] {
            self.block([0.0, 0.02], [0.76, 0.28], [height - 0.04, height], wood(WALNUT));
            self.books(row, height);
            self.vase(vase_x, height, 0.08, MUSTARD);
        }
    }

    fn desk(&mut self) {
        self.legs([0.58, 0.24], 0.72);
        self.block([0.0, 0.0], [1.3, 0.6], [0.72, 0.77], wood(OAK));
        self.block([0.36, 0.0], [0.38, 0.5], [0.4, 0.72], cloth(NAVY));
        self.post([-0.15, -0.35], 0.18, [0.0, 0.45], cloth(CORAL));
        self.books([-0.6, -0.2], 0.77);
        self.post([0.4, 0.0], 0.08, [0.77, 0.85], wood(WALNUT));
        self.add(Shape::sphere(above([0.4, 0.0], 0.99), 0.15), Material::textured(TEAL));
    }

    fn window(&mut self) {
        self.block([0.0, 0.0], [1.1, 0.02], [1.1, 2.1], Material::new(LEAF, Pattern::Landscape(SKY)));
        for x in [-0.55, 0.0, 0.55] {
            self.block([x, 0.0], [0.05, 0.1], [1.1, 2.1], Material::plain(CREAM));
        }
        for height in [1.08, 1.75, 2.1] {
            self.block([0.0, 0.0], [1.15, 0.11], [height, height + 0.05], Material::plain(CREAM));
        }
        for x in [-0.85, -0.75, -0.65, 0.65, 0.75, 0.85] {
            self.post([x, -0.06], 0.06, [0.85, 2.25], cloth(TEAL));
        }
    }

    fn door(&mut self) {
        self.block([0.0, 0.0], [0.98, 0.08], [0.0, 2.08], Material::plain(CREAM));
        self.block([0.0, 0.0], [0.82, 0.12], [0.0, 2.0], wood(WALNUT));
        for heights in [[0.2, 0.85], [1.1, 1.82]] {
            self.block([0.0, 0.0], [0.54, 0.16], heights, wood(OAK));
        }
        self.add(Shape::sphere(above([0.33, -0.1], 0.98), 0.04), Material::plain(MUSTARD));
    }
}

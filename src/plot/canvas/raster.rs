//! Pixels under a panel, so that a map of a million cells costs no more than a small one.

use base64::Engine;
use resvg::tiny_skia::{ColorU8, Pixmap};

use super::Rgb;
use super::render::PIXELS_PER_POINT;

/// A flat colour, or one with diagonal stripes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Paint {
    pub colour: Rgb,
    pub stripes: Option<Rgb>,
}

impl Paint {
    pub const fn flat(colour: Rgb) -> Self {
        Self { colour, stripes: None }
    }
}

/// Starts out transparent.
pub(crate) struct Raster {
    pixels: Pixmap,
}

impl Raster {
    /// A raster for an area of this size in points.
    pub fn new(size: [f64; 2]) -> Self {
        let [width, height] = size.map(|side| (side * PIXELS_PER_POINT).round().max(1.0) as u32);
        Self { pixels: Pixmap::new(width, height).expect("a panel is neither empty nor huge") }
    }

    /// Paints between shares of the width, and of the height from the bottom. A box smaller than
    /// `least` points is widened to that.
    pub fn fill(&mut self, across: [f64; 2], up: [f64; 2], least: f64, paint: Paint) {
        let width = self.pixels.width() as usize;
        let height = self.pixels.height() as usize;
        let covered = |[from, to]: [f64; 2], count: usize| {
            let growth = 0.5 * (least * PIXELS_PER_POINT - (to - from) * count as f64).max(0.0);
            let pixel = |position: f64| (position.round() as usize).min(count);
            pixel(from * count as f64 - growth)..pixel(to * count as f64 + growth)
        };
        let pixels = self.pixels.pixels_mut();
        for row in covered(up, height) {
            for column in covered(across, width) {
                let on_stripe = (column + 11 * row) % 12 < 3;
                let Rgb([red, green, blue]) = paint.stripes.filter(|_| on_stripe).unwrap_or(paint.colour);
                pixels[(height - 1 - row) * width + column] =
                    ColorU8::from_rgba(red, green, blue, 255).premultiply();
            }
        }
    }

    /// An SVG element that shows the pixels in a box.
    pub(super) fn element(&self, [left, top]: [f64; 2], [width, height]: [f64; 2]) -> String {
        let png = self.pixels.encode_png().expect("writing to memory cannot fail");
        let data = base64::engine::general_purpose::STANDARD.encode(png);
        format!(
            "<image x='{left}' y='{top}' width='{width}' height='{height}' preserveAspectRatio='none' \
             image-rendering='optimizeSpeed' href='data:image/png;base64,{data}'/>"
        )
    }
}

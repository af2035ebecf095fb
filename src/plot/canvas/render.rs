//! Turns figures into the bytes of a file, with the embedded font and no other.

use std::collections::HashMap;

use rayon::prelude::*;
use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{self, Font, FontData, FontKey, FontResolver, FontStyle};

use super::{Figure, INK, Ramp, Rgb, WHITE, text};
use crate::{Error, Result};

/// A point is a pixel of an ordinary screen. Twice that is sharp in print.
pub(super) const PIXELS_PER_POINT: f64 = 2.0;

/// DejaVu Sans, upright and slanted.
struct EmbeddedFont;

const UPRIGHT: FontKey = FontKey(0);

impl FontResolver for EmbeddedFont {
    fn select_font(&self, font: &Font) -> Option<FontKey> {
        Some(if font.style() == FontStyle::Normal { UPRIGHT } else { FontKey(1) })
    }

    fn select_fallback(&self, _: char, _: &Font, _: &[FontKey]) -> Option<FontKey> {
        Some(UPRIGHT)
    }

    fn load(&self, key: FontKey) -> Option<FontData> {
        Some(FontData::new(if key == UPRIGHT { dejavu::sans::regular() } else { dejavu::sans::oblique() }, 0))
    }
}

fn failure(cause: impl std::fmt::Display) -> Error {
    Error::Failed(format!("the picture could not be drawn: {cause}"))
}

impl Figure {
    fn tree(&self) -> Result<usvg::Tree> {
        let resolvers = usvg::Resolvers { font: &EmbeddedFont, ..Default::default() };
        usvg::Tree::from_str(&self.svg(), &usvg::Options::default(), &resolvers).map_err(failure)
    }

    fn pixels(&self, scale: f32) -> Result<Pixmap> {
        let tree = self.tree()?;
        let [width, height] = [tree.size().width(), tree.size().height()].map(|side| (side * scale) as u32);
        let mut pixels = Pixmap::new(width, height).ok_or_else(|| failure("it is too large"))?;
        resvg::render(&tree, Transform::from_scale(scale, scale), &mut pixels.as_mut());
        Ok(pixels)
    }

    pub fn to_png(&self) -> Result<Vec<u8>> {
        self.pixels(PIXELS_PER_POINT as f32)?.encode_png().map_err(failure)
    }

    pub fn to_pdf(&self) -> Result<Vec<u8>> {
        Ok(super::pdf::of(&self.tree()?, &text::plain(&self.title)))
    }

    /// SVG with its letters as outlines, which look the same everywhere, and its words as a description.
    pub fn to_svg(&self) -> Result<String> {
        let tree = self.tree()?;
        let options =
            usvg::WriteOptions { coordinates_precision: 2, indent: usvg::Indent::None, ..Default::default() };
        let outlines = tree.to_string(&options);
        let (root, body) = outlines.split_once('>').ok_or_else(|| failure("it is empty"))?;
        let width = tree.size().width();
        let height = tree.size().height();
        let title = text::unstyled(&self.title);
        let description = self.description();
        Ok(format!(
            r#"{root} viewBox="0 0 {width} {height}"><title>{title}</title><desc>{description}</desc>{body}"#
        ))
    }
}

/// A looping GIF of figures of one size, coloured with greys and [`Ramp::Rising`].
pub(crate) fn animate(frames: &[Figure]) -> Result<Vec<u8>> {
    // One palette for all frames, so that nothing flickers.
    let ramp = |count: u32| (0..count).map(move |i| f64::from(i) / f64::from(count - 1));
    let palette: Vec<Rgb> = (ramp(32).map(|share| WHITE.towards(INK, share)))
        .chain(ramp(160).map(|share| Ramp::Rising.at(share)))
        .chain(ramp(64).map(|share| Ramp::Rising.at(share).towards(WHITE, 0.5)))
        .collect();
    let render = |figure: &Figure| figure.pixels(1.0).map(|pixels| indexed(&pixels, &palette));
    let mut frames: Vec<gif::Frame> = frames.par_iter().map(render).collect::<Result<_>>()?;

    // In hundredths of a second: about six seconds in all, and then a pause.
    let delay = (600 / frames.len().max(1)).clamp(5, 50) as u16;
    frames.iter_mut().for_each(|frame| frame.delay = delay);
    let last = frames.last_mut().ok_or_else(|| failure("it has no frames"))?;
    last.delay = 100;
    let colours: Vec<u8> = palette.iter().flat_map(|colour| colour.0).collect();
    let mut encoder = gif::Encoder::new(Vec::new(), last.width, last.height, &colours).map_err(failure)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(failure)?;
    frames.iter().try_for_each(|frame| encoder.write_frame(frame)).map_err(failure)?;
    encoder.into_inner().map_err(failure)
}

fn indexed(pixels: &Pixmap, palette: &[Rgb]) -> gif::Frame<'static> {
    let nearest = |colour: Rgb| {
        let distance =
            |entry: &Rgb| (0..3).map(|i| u32::from(entry.0[i].abs_diff(colour.0[i])).pow(2)).sum::<u32>();
        palette.iter().zip(0..=u8::MAX).min_by_key(|(entry, _)| distance(entry)).map_or(0, |(_, index)| index)
    };
    let mut known = HashMap::new();
    let mut indices = Vec::with_capacity(pixels.pixels().len());
    for run in pixels.pixels().chunk_by(PartialEq::eq) {
        let colour = Rgb([run[0].red(), run[0].green(), run[0].blue()]);
        indices.resize(indices.len() + run.len(), *known.entry(colour).or_insert_with(|| nearest(colour)));
    }
    gif::Frame::from_indexed_pixels(pixels.width() as u16, pixels.height() as u16, indices, None)
}

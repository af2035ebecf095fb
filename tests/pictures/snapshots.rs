//! Each kind of picture against a stored one. The font is built in, so every machine draws alike.

use std::path::Path;
use std::{env, fs};

use cryptrod::{PictureFormat, PlotOptions, draw};
use resvg::tiny_skia::Pixmap;

use crate::tables::gallery;

/// Instruction sets may round an edge's shade differently, by less than this of 255.
const SHADE: u8 = 24;
/// Fewer pixels than a decimal point covers may differ by more.
const STRAY_PIXELS: usize = 4;

fn differing_pixels(drawn: &[u8], stored: &[u8]) -> usize {
    let [drawn, stored] = [drawn, stored].map(|png| Pixmap::decode_png(png).unwrap());
    if (drawn.width(), drawn.height()) != (stored.width(), stored.height()) {
        return usize::MAX;
    }
    let pixels = drawn.data().chunks(4).zip(stored.data().chunks(4));
    pixels.filter(|(a, b)| a.iter().zip(*b).any(|(a, b)| a.abs_diff(*b) > SHADE)).count()
}

#[test]
fn each_kind_of_picture_is_as_its_snapshot() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/pictures/snapshots");
    let mut changed = Vec::new();
    for (name, table, _) in gallery() {
        let drawn = draw(&table, &PlotOptions::default(), PictureFormat::Png).unwrap().bytes;
        let path = folder.join(format!("{}.png", name.replace(' ', "_")));
        if fs::read(&path).is_ok_and(|stored| differing_pixels(&drawn, &stored) <= STRAY_PIXELS) {
            continue;
        }
        match env::var_os("CRYPTROD_UPDATE_SNAPSHOTS") {
            Some(_) => fs::write(path, drawn).unwrap(),
            None => changed.push(name),
        }
    }
    assert!(
        changed.is_empty(),
        "{changed:?} have changed; if that is meant, set CRYPTROD_UPDATE_SNAPSHOTS=1"
    );
}

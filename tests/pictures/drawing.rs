//! What the pictures show, read back from their words and their pixels.

use cryptrod::{Error, PictureFormat, PlotOptions, Table, draw, plot};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use resvg::tiny_skia::Pixmap;

use crate::tables::{boundary, frames, gallery, geometric, grid, scattered, spaced, sweep};

fn options(set: impl FnOnce(&mut PlotOptions)) -> PlotOptions {
    let mut options = PlotOptions::default();
    set(&mut options);
    options
}

fn sliced(name: &str, value: &str) -> PlotOptions {
    options(|options| options.slice.push((name.into(), value.into())))
}

/// The title and the labels of a picture, followed by its notes.
fn words(table: &Table, options: &PlotOptions) -> String {
    let picture = draw(table, options, PictureFormat::Svg).unwrap();
    let svg = String::from_utf8(picture.bytes).unwrap();
    resvg::usvg::roxmltree::Document::parse(&svg).expect("well-formed XML");
    assert!(!svg.contains("<text"), "letters are outlines, which need no font");
    format!("{}; {}", &svg[..svg.find("</desc>").unwrap()], picture.notes.join("; "))
}

fn refusal(table: &Table, options: &PlotOptions) -> String {
    match draw(table, options, PictureFormat::Svg) {
        Err(Error::Input(message)) => message,
        other => panic!("expected a refusal, not {:?}", other.map(|picture| picture.notes)),
    }
}

/// Where the pixels of one colour are, as shares of the width and of the height from the top.
fn places_of(colour: [u8; 3], png: &[u8]) -> Vec<[f64; 2]> {
    let image = Pixmap::decode_png(png).unwrap();
    let (width, height) = (image.width(), image.height());
    let pixels =
        (0..).zip(image.pixels()).filter(|(_, pixel)| [pixel.red(), pixel.green(), pixel.blue()] == colour);
    pixels
        .map(|(i, _)| [f64::from(i % width) / f64::from(width), f64::from(i / width) / f64::from(height)])
        .collect()
}

#[test]
fn each_kind_of_table_gets_its_own_picture() {
    for (name, table, expected) in gallery() {
        let words = words(&table, &PlotOptions::default());
        assert!(words.contains(expected), "{name}: {words}");
    }
}

#[test]
fn a_map_puts_each_cell_where_its_axes_say() {
    let axes = [geometric(1.0, 1e4, 20), spaced(0.0, 1.0, 20)];
    let table = grid("k phi regime", &axes, |p| vec![if p[0] > 100.0 && p[1] > 0.5 { 0.0 } else { 2.0 }]);
    let png = draw(&table, &PlotOptions::default(), PictureFormat::Png).unwrap().bytes;
    let on_map =
        |colour| Vec::from_iter(places_of(colour, &png).into_iter().filter(|[_, down]| *down < 0.88));
    let (bimodal, other) = (on_map([0x00, 0x9e, 0x73]), on_map([0xa9, 0xcc, 0xe8]));
    assert!(bimodal.iter().all(|[across, down]| *across > 0.5 && *down < 0.5));
    assert!((other.len() as f64 / bimodal.len() as f64 - 3.0).abs() < 0.02, "the k axis is logarithmic");
}

#[test]
fn one_failure_in_a_million_points_is_visible_in_a_small_file() {
    let axes = [spaced(1.0, 1000.0, 1000), spaced(1.0, 1000.0, 1000)];
    let table =
        grid("k phi depth status", &axes, |p| vec![p[0] + p[1], if p == [301.0, 700.0] { 3.0 } else { 1.0 }]);
    let png = draw(&table, &PlotOptions::default(), PictureFormat::Png).unwrap().bytes;
    assert!(places_of([0xff, 0x2f, 0xb3], &png).iter().filter(|[_, down]| *down < 0.5).count() >= 10);
    assert!(draw(&table, &PlotOptions::default(), PictureFormat::Svg).unwrap().bytes.len() < 600_000);
    assert!(
        draw(&scattered(50_000), &PlotOptions::default(), PictureFormat::Svg).unwrap().bytes.len() < 600_000
    );
}

#[test]
fn stability_tells_steady_from_oscillatory_and_realism_needs_all_three_conditions() {
    let table = sweep(40, 30, &[7.0], &[10.0]);
    let stability = words(&table, &options(|options| options.color = Some("stability".into())));
    for part in ["; steady instability", "oscillatory instability", "onset of steady instability"] {
        assert!(stability.contains(part), "{stability}");
    }
    let names = "k phi g_base g_max sloughing_rate stagnation_points sigma_re sigma_im";
    let cases = [
        ([0.3, 0.4, 0.1, 0.0, -0.1, 1.0], "; realistic"),
        ([0.4, 0.405, 0.1, 0.0, -0.1, 0.0], "not bimodal"),
        ([-0.1, 0.4, 0.1, 1.0, -0.1, 0.0], "with backflow inside"),
        ([-0.3, -0.1, -0.1, 0.0, -0.1, 0.0], "with inflow"),
        ([0.3, 0.4, 0.1, 0.0, 0.1, 0.0], "; steady instability"),
        ([0.3, 0.4, 0.1, 0.0, 0.1, 1.0], "; oscillatory instability"),
    ];
    for (results, class) in cases {
        let table = grid(names, &[vec![1.0, 2.0], vec![1.0, 2.0]], |_| results.to_vec());
        let words = words(&table, &options(|options| options.color = Some("realistic".into())));
        assert!(words.contains(class), "{words}");
    }
}

#[test]
fn a_state_without_roots_is_drawn_as_stable_unless_its_columns_are_empty() {
    let status = f64::from(cryptrod::Status::StableWithoutRoots as u8);
    let shown = |n_unstable: f64| {
        let results = |_: &[f64]| vec![f64::NAN, f64::NAN, n_unstable, status];
        let table =
            grid("k phi sigma_re sigma_im n_unstable status", &[vec![1.0, 2.0], vec![1.0, 2.0]], results);
        words(&table, &options(|options| options.color = Some("stability".into())))
    };
    assert!(shown(0.0).contains("; stable") && !shown(0.0).contains("4 points"), "{}", shown(0.0));
    assert!(shown(f64::NAN).contains("4 points"));
}

#[test]
fn two_further_axes_give_panels_and_others_are_sliced() {
    let table = sweep(9, 9, &[3.0, 7.0], &[1.0, 10.0, 30.0]);
    let panels = words(&table, &PlotOptions::default());
    assert!(
        panels.contains("l = 3,  ρ = 30") && panels.contains("l = 7,  ρ = 1;") && !panels.contains("slice"),
        "{panels}"
    );
    let turned = words(&table, &options(|options| options.row = Some("rho".into())));
    assert!(turned.contains("ρ = 30,  l = 3"), "{turned}");
    assert!(
        refusal(&table, &options(|options| options.col = Some("depth".into())))
            .contains("one of k, phi, l, rho")
    );
    let mut five_axes = table.clone();
    let alternating = (0..2 * table.rows()).map(|row| if row < table.rows() { 0.24 } else { 0.5 });
    five_axes.columns.iter_mut().for_each(|column| column.values = column.values.repeat(2));
    five_axes.columns.retain(|column| column.name != "sigma_w");
    five_axes
        .columns
        .insert(0, cryptrod::Column::new("sigma_w", cryptrod::Kind::Real, alternating.collect()));
    assert!(words(&five_axes, &PlotOptions::default()).contains("showing the slice rho = 10; pick another"));
    let near = words(&table, &sliced("rho", "25"));
    assert!(near.contains("ρ = 30") && near.contains("the nearest to 25"), "{near}");
    assert!(refusal(&table, &sliced("rho", "70")).contains("runs from 1 to 30"));
    assert!(refusal(&table, &sliced("rho", "NaN")).contains("runs from 1 to 30"));
    assert!(refusal(&table, &sliced("rh0", "1")).contains("did you mean rho?"));
    assert!(refusal(&table, &sliced("status", "fine")).contains("only ok"));
}

#[test]
fn a_boundary_is_drawn_only_over_the_plane_it_was_found_in() {
    let over = |l: f64| options(|options| options.overlays.push(boundary(l)));
    let map = sweep(9, 9, &[7.0], &[10.0]);
    assert!(words(&map, &over(7.0)).contains("onset of bimodal growth"));
    assert!(refusal(&map, &over(4.0)).contains("found at l = 4, but the picture is at l = 7"));
    assert!(refusal(&frames(3), &over(7.0)).contains("no map"));
}

#[test]
fn boundaries_for_two_lengths_share_a_figure() {
    let words = words(&boundary(7.0), &options(|options| options.overlays.push(boundary(4.0))));
    assert!(words.contains("l = 7") && words.contains("l = 4"), "{words}");
}

#[test]
fn a_typed_law_is_printed_on_its_picture() {
    let typed = options(|options| options.study = Some("growth = 'W / (1 + s) - 0.1 * phi'".into()));
    assert!(words(&sweep(9, 9, &[7.0], &[10.0]), &typed).contains("g = W / (1 + s) - 0.1 * phi"));
}

#[test]
fn a_few_huge_eigenvalues_leave_the_others_their_colours() {
    let colours_with = |outlier: f64| {
        let rate = |p: &[f64]| vec![if p[1] > 0.93 { outlier } else { p[0] + p[1] / 20.0 - 0.5 }];
        let table = grid("rho phi sigma_re", &[spaced(0.01, 1.0, 20), spaced(0.0, 1.0, 20)], rate);
        let png = draw(&table, &PlotOptions::default(), PictureFormat::Png).unwrap().bytes;
        let image = Pixmap::decode_png(&png).unwrap();
        // Along a line of the map, short of the colour bar.
        let line = (0..image.width() * 7 / 10).map(|x| image.pixel(x, image.height() / 2).unwrap());
        std::collections::BTreeSet::from_iter(line.map(|pixel| [pixel.red(), pixel.green(), pixel.blue()]))
            .len()
    };
    assert!(colours_with(1000.0) + 2 >= colours_with(0.5));
}

#[test]
fn every_picture_can_be_a_pdf() {
    for (name, table, _) in gallery() {
        let bytes = draw(&table, &PlotOptions::default(), PictureFormat::Pdf).unwrap().bytes;
        assert!(bytes.starts_with(b"%PDF-") && bytes.trim_ascii_end().ends_with(b"%%EOF"), "{name}");
    }
}

#[test]
fn an_animation_has_a_frame_for_each_time_and_they_differ() {
    let bytes = draw(&frames(6), &PlotOptions::default(), PictureFormat::Gif).unwrap().bytes;
    let decoded = gif::DecodeOptions::new().read_info(&bytes[..]).unwrap().into_iter();
    let mut pictures: Vec<_> = decoded.map(|frame| frame.unwrap().buffer).collect();
    pictures.dedup();
    assert_eq!(pictures.len(), 6);
}

#[test]
fn an_older_picture_survives_a_failure_and_is_replaced_by_a_success() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("map.png");
    std::fs::write(&path, "older").unwrap();
    assert!(plot(&Table::default(), &PlotOptions::default(), &path).is_err());
    assert_eq!(std::fs::read(&path).unwrap(), b"older");
    plot(&frames(2), &PlotOptions::default(), &path).unwrap();
    assert!(std::fs::read(&path).unwrap().starts_with(b"\x89PNG"));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    assert!(plot(&frames(2), &PlotOptions::default(), &folder.path().join("map.jpg")).is_err());
}

#[test]
fn a_users_parameter_is_not_labelled_as_the_profile_column_of_the_same_name() {
    let table = grid("gamma m depth", &[spaced(1.0, 2.0, 9), spaced(1.0, 2.0, 9)], |p| vec![p[0]]);
    assert!(words(&table, &PlotOptions::default()).contains("<desc>gamma; m; depth"));
}

#[test]
fn a_title_is_taken_as_plain_text() {
    let words = words(&frames(2), &options(|options| options.title = Some("<a> & $b_{c}$".into())));
    assert!(words.contains("<title>&lt;a&gt; &amp; $b_{c}$</title>"), "{words}");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_table_gives_a_picture_or_a_refusal(
        kind in any::<prop::sample::Index>(),
        rows in prop::sample::select(vec![1, 2, 3, 70, usize::MAX]),
        damage in prop::collection::vec((any::<prop::sample::Index>(), 0..9usize, 1..4usize), 0..4),
        asked in prop::array::uniform3(prop::option::weighted(0.25, any::<prop::sample::Index>())),
    ) {
        static GALLERY: std::sync::LazyLock<Vec<(&str, Table, &str)>> = std::sync::LazyLock::new(gallery);
        let mut table = kind.get(&GALLERY).1.clone();
        table.columns.iter_mut().for_each(|column| column.values.truncate(rows));
        let [x, y, color] = asked.map(|column| column.map(|column| column.get(&table.columns).name.clone()));
        for (column, value, stride) in damage {
            let column = column.index(table.columns.len());
            match [f64::NAN, f64::INFINITY, 0.0, -1.0, 3.0, 1e308, 1e140, 1e-320].get(value) {
                Some(value) => table.columns[column].values.iter_mut().step_by(stride).for_each(|cell| *cell = *value),
                None if table.columns.len() > 1 => drop(table.columns.remove(column)),
                None => {}
            }
        }
        let options = options(|options| (options.x, options.y, options.color) = (x, y, color));
        let format = if rows == 70 && table.column("s").is_some() { PictureFormat::Gif } else { PictureFormat::Svg };
let outcome = draw(&table, &options, format);
        prop_assert!(matches!(outcome, Ok(_) | Err(Error::Input(_))), "{:?}", outcome.err());
    }
}

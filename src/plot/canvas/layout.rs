//! Places the panels, their axes and the legend on a page.

use super::axis::Tick;
use super::marks::{Anchor, Svg};
use super::{Axis, Block, ColourBar, Figure, INK, Key, Paint, Panel, Pen, Position, Raster, Rgb, text};

const TITLE_SIZE: f64 = 17.0;
const LABEL_SIZE: f64 = 14.0;
const SMALL_SIZE: f64 = 12.0;
const LINE_HEIGHT: f64 = 20.0;
const PAGE_MARGIN: f64 = 14.0;
const BAR_GAP: f64 = 14.0;
const BAR_WIDTH: f64 = 14.0;
const MUTED: Rgb = Rgb::hex(0x555555);

impl Figure {
    /// The figure as SVG whose text still needs a font.
    pub(super) fn svg(&self) -> String {
        let grids: Vec<Grid> = self.blocks.iter().map(Grid::of).collect();
        let panels_width: f64 = grids.iter().map(|grid| grid.size(0)).sum();
        let right = PAGE_MARGIN + panels_width.max(420.0);
        let left = PAGE_MARGIN + grids.first().map_or(0.0, |grid| grid.tracks[0][0][0]);

        let mut svg = Svg::default();
        let mut y = PAGE_MARGIN;
        let words = Vec::from_iter(self.title.split_inclusive(' ').map(str::to_owned));
        for line in wrap(&words, right - left, |word| text::width(word, TITLE_SIZE)) {
            y += LINE_HEIGHT + 2.0;
            svg.text([left, y - 6.0], &line.concat(), TITLE_SIZE, Anchor::Start, INK);
        }
        for line in wrap(&self.facts, right - left, |fact| text::width(fact, SMALL_SIZE) + 12.0) {
            y += LINE_HEIGHT - 2.0;
            svg.text([left, y - 4.0], &line.join(",  "), SMALL_SIZE, Anchor::Start, MUTED);
        }

        let mut x = PAGE_MARGIN;
        for (block, grid) in self.blocks.iter().zip(&grids) {
            for (index, panel) in block.panels.iter().enumerate() {
                let corner =
                    [x + grid.start(0, index % block.columns), y + grid.start(1, index / block.columns)];
                draw_panel(&mut svg, panel, corner);
            }
            x += grid.size(0);
        }
        y += grids.iter().map(|grid| grid.size(1)).fold(0.0, f64::max);

        let entry_width = |(_, label): &(Key, String)| text::width(label, SMALL_SIZE) + 50.0;
        for line in wrap(&self.legend, right - left + 20.0, entry_width) {
            let mut x = left;
            for entry in line {
                draw_key(&mut svg, entry.0, [x, y + 10.0]);
                svg.text([x + 30.0, y + 14.5], &entry.1, SMALL_SIZE, Anchor::Start, INK);
                x += entry_width(entry).round();
            }
            y += LINE_HEIGHT;
        }
        let width = (right + PAGE_MARGIN).ceil();
        let height = (y + PAGE_MARGIN - 4.0).ceil();
        format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
             font-family='DejaVu Sans'><rect width='{width}' height='{height}' fill='white'/>{}</svg>",
            svg.body
        )
    }

    /// Every label, for readers who cannot see the picture.
    pub(super) fn description(&self) -> String {
        let mut labels = Vec::from_iter(&self.facts);
        for panel in self.blocks.iter().flat_map(|block| &block.panels) {
            labels.extend([&panel.title, &panel.x.label, &panel.y.label]);
            labels.extend(panel.bar.as_ref().map(|bar| &bar.axis.label));
        }
        labels.extend(self.legend.iter().map(|(_, label)| label));
        let shown = labels.into_iter().filter(|label| !label.is_empty()).map(|label| text::unstyled(label));
        shown.collect::<Vec<_>>().join("; ")
    }
}

/// Splits items into lines no wider than `room`.
fn wrap<T>(items: &[T], room: f64, width: impl Fn(&T) -> f64) -> Vec<&[T]> {
    let mut lines = Vec::new();
    let mut start = 0;
    let mut used = 0.0;
    for (index, item) in items.iter().enumerate() {
        if index > start && used + width(item) > room {
            lines.push(&items[start..index]);
            start = index;
            used = 0.0;
        }
        used += width(item);
    }
    lines.extend((start < items.len()).then(|| &items[start..]));
    lines
}

/// The columns and the rows of a block. Each has room before its frames, and from there to its end.
struct Grid {
    tracks: [Vec<[f64; 2]>; 2],
}

impl Grid {
    fn of(block: &Block) -> Self {
        let rows = block.panels.len().div_ceil(block.columns);
        let mut tracks = [vec![[0.0_f64; 2]; block.columns], vec![[0.0; 2]; rows]];
        for (index, panel) in block.panels.iter().enumerate() {
            let cell = [index % block.columns, index / block.columns];
            for (direction, room) in room_around(panel).into_iter().enumerate() {
                let track = &mut tracks[direction][cell[direction]];
                *track =
                    [track[0].max(room[0].ceil()), track[1].max((panel.size[direction] + room[1]).ceil())];
            }
        }
        Self { tracks }
    }

    fn size(&self, direction: usize) -> f64 {
        self.tracks[direction].iter().flatten().sum()
    }

    fn start(&self, direction: usize, track: usize) -> f64 {
        self.tracks[direction].iter().flatten().take(2 * track + 1).sum()
    }
}

/// The room that a panel needs to its left and right, and above and below.
fn room_around(panel: &Panel) -> [[f64; 2]; 2] {
    let for_label = |label: &str| if label.is_empty() { 0.0 } else { 24.0 };
    let left = widest(&upright_ticks(&panel.y, panel)) + 12.0 + for_label(&panel.y.label);
    let right = panel.bar.as_ref().map_or(18.0, |bar| {
        BAR_GAP + BAR_WIDTH + widest(&upright_ticks(&bar.axis, panel)) + 22.0 + for_label(&bar.axis.label)
    });
    let above = if panel.title.is_empty() { 12.0 } else { 28.0 };
    [[left, right], [above, 28.0 + for_label(&panel.x.label)]]
}

fn upright_ticks(axis: &Axis, panel: &Panel) -> Vec<Tick> {
    axis.ticks(2.0 + panel.size[1] / 60.0)
}

fn widest(ticks: &[Tick]) -> f64 {
    ticks.iter().map(|(_, label)| text::width(label, SMALL_SIZE)).fold(0.0, f64::max)
}

fn tick_length(label: &str) -> f64 {
    if label.is_empty() { 2.5 } else { 5.0 }
}

fn draw_panel(svg: &mut Svg, panel: &Panel, corner: Position) {
    let [left, top] = corner;
    let [width, height] = panel.size;
    let middle = left + 0.5 * width;
    let bottom = top + height;
    svg.marks(panel, corner);
    svg.text([middle, top - 8.0], &panel.title, LABEL_SIZE - 1.0, Anchor::Middle, INK);

    let spacing = (widest(&panel.x.ticks(width / 50.0)) + 14.0).max(46.0);
    for (share, label) in panel.x.ticks(width / spacing) {
        let x = left + share * width;
        svg.line([[x, bottom], [x, bottom + tick_length(&label)]], Pen::solid(INK).width(1.0));
        svg.text([x, bottom + 20.0], &label, SMALL_SIZE, Anchor::Middle, INK);
    }
    svg.text([middle, bottom + 41.0], &panel.x.label, LABEL_SIZE, Anchor::Middle, INK);
    draw_upright_axis(svg, &panel.y, panel, corner, -1.0);
    if let Some(bar) = &panel.bar {
        let bar_left = left + width + BAR_GAP;
        draw_bar(svg, bar, [bar_left, top], height);
        draw_upright_axis(svg, &bar.axis, panel, [bar_left + BAR_WIDTH, top], 1.0);
    }
}

/// Ticks and a label down from `top`: to the left if `side` is −1, and to the right if it is 1.
fn draw_upright_axis(svg: &mut Svg, axis: &Axis, panel: &Panel, [x, top]: Position, side: f64) {
    let ticks = upright_ticks(axis, panel);
    let height = panel.size[1];
    let anchor = if side < 0.0 { Anchor::End } else { Anchor::Start };
    for (share, label) in &ticks {
        let y = top + (1.0 - share) * height;
        svg.line([[x, y], [x + side * tick_length(label), y]], Pen::solid(INK).width(1.0));
        svg.text([x + side * 8.0, y + 4.3], label, SMALL_SIZE, anchor, INK);
    }
    let baseline = x + side * (widest(&ticks) + 22.0) + 4.5;
    let size = LABEL_SIZE.min(LABEL_SIZE * (height + 30.0) / text::width(&axis.label, LABEL_SIZE));
    svg.text([baseline, top + 0.5 * height], &axis.label, size, Anchor::Upright, INK);
}

fn draw_bar(svg: &mut Svg, bar: &ColourBar, corner: Position, height: f64) {
    const BANDS: u32 = 256;
    let size = [BAR_WIDTH, height];
    let mut raster = Raster::new(size);
    for band in 0..BANDS {
        let up = [band, band + 1].map(|edge| f64::from(edge) / f64::from(BANDS));
        raster.fill([0.0, 1.0], up, 0.0, Paint::flat(bar.at(0.5 * (up[0] + up[1]))));
    }
    svg.push(raster.element(corner, size));
    svg.frame(corner, size);
    let [left, top] = corner;
    for (end, y, tip) in [(0, top + height, 9.0), (1, top, -9.0)] {
        if bar.overflows[end] {
            let corners = [[left, y], [left + 0.5 * BAR_WIDTH, y + tip], [left + BAR_WIDTH, y]];
            svg.polygon(&corners, bar.at(end as f64), INK);
        }
    }
}

fn draw_key(svg: &mut Svg, key: Key, [x, y]: Position) {
    match key {
        Key::Line(pen) => svg.line([[x, y], [x + 24.0, y]], pen),
        Key::Dot(dot) => svg.dot([x + 16.0, y], dot),
        Key::Area(paint) => {
            let corner = [x, y - 6.0];
            let size = [24.0, 13.0];
            let mut raster = Raster::new(size);
            raster.fill([0.0, 1.0], [0.0, 1.0], 0.0, paint);
            svg.push(raster.element(corner, size));
            svg.frame(corner, size);
        }
    }
}

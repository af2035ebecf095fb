//! Writes lines, dots and text as SVG. Places here are in points from the top left.

use std::collections::HashSet;

use super::{Dot, INK, Mark, Panel, Pen, Position, Rgb, Shape, WHITE, text};

/// Where text stands relative to its place.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and reading upwards.
    Upright,
}

#[derive(Default)]
pub(super) struct Svg {
    pub body: String,
}

impl Svg {
    pub fn push(&mut self, element: impl AsRef<str>) {
        self.body.push_str(element.as_ref());
    }

    pub fn text(&mut self, [x, y]: Position, markup: &str, size: f64, anchor: Anchor, colour: Rgb) {
        let (anchor, turn) = match anchor {
            Anchor::Start => ("start", 0),
            Anchor::Middle => ("middle", 0),
            Anchor::End => ("end", 0),
            Anchor::Upright => ("middle", -90),
        };
        let spans = text::spans(markup, size);
        self.push(format!(
            "<text transform='translate({x:.1} {y:.1}) rotate({turn})' text-anchor='{anchor}' \
             fill='{colour}' xml:space='preserve'>{spans}</text>"
        ));
    }

    pub fn frame(&mut self, [x, y]: Position, [width, height]: [f64; 2]) {
        self.push(format!(
            r#"<rect x="{x}" y="{y}" width="{width}" height="{height}" fill="none" stroke="{INK}"/>"#
        ));
    }

    pub fn polygon(&mut self, corners: &[Position], fill: Rgb, outline: Rgb) {
        let corners: Vec<String> = corners.iter().map(|[x, y]| format!("{x:.2},{y:.2}")).collect();
        let corners = corners.join(" ");
        self.push(format!(
            r#"<polygon points="{corners}" fill="{fill}" stroke="{outline}" stroke-width="0.7"/>"#
        ));
    }

    /// Leaves out places too close to the last one to be seen.
    pub fn line(&mut self, positions: impl IntoIterator<Item = Position>, pen: Pen) {
        let mut path = String::new();
        let mut last = None::<Position>;
        for position @ [x, y] in positions {
            match last {
                _ if !(x + y).is_finite() => last = None,
                Some(last) if distance(last, position) < 0.25 => {}
                _ => {
                    path += &format!("{}{x:.2} {y:.2}", if last.is_some() { 'L' } else { 'M' });
                    last = Some(position);
                }
            }
        }
        let Pen { colour, width, dashes } = pen;
        let cap = if width > 3.0 { "round" } else { "butt" };
        self.push(format!(
            "<path d='{path}' fill='none' stroke='{colour}' stroke-width='{width}' \
             stroke-dasharray='{dashes}' stroke-linejoin='round' stroke-linecap='{cap}'/>"
        ));
    }

    pub fn dot(&mut self, [x, y]: Position, dot: Dot) {
        let Dot { shape, colour, radius } = dot;
        let outline = if radius < 3.0 { colour } else { INK };
        let around = |offsets: &[Position]| {
            Vec::from_iter(offsets.iter().map(|[dx, dy]| [x + dx * radius, y + dy * radius]))
        };
        let corners: &[Position] = match shape {
            Shape::Circle => {
                return self.push(format!(
                    "<circle cx='{x:.2}' cy='{y:.2}' r='{radius}' fill='{colour}' stroke='{outline}' \
                     stroke-width='0.7'/>"
                ));
            }
            Shape::Cross => {
                let strokes = around(&[[-0.8, -0.8], [0.8, 0.8], [f64::NAN; 2], [-0.8, 0.8], [0.8, -0.8]]);
                return self.line(strokes, Pen::solid(colour));
            }
            Shape::Square => &[[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
            Shape::Diamond => &[[0.0, -1.3], [1.3, 0.0], [0.0, 1.3], [-1.3, 0.0]],
            Shape::Triangle => &[[0.0, -1.3], [1.2, 0.9], [-1.2, 0.9]],
        };
        self.polygon(&around(corners), colour, outline);
    }

    /// The marks of a panel, and its frame with the top left at `corner`.
    pub fn marks(&mut self, panel: &Panel, corner: Position) {
        let [left, top] = corner;
        let [width, height] = panel.size;
        let on_page = |&[x, y]: &Position| {
            // Far outside the frame, a rasteriser loses its precision.
            let [across, up] = [panel.x.share(x), panel.y.share(y)].map(|share| match share.is_finite() {
                true => share.clamp(-100.0, 100.0),
                false => f64::NAN,
            });
            [left + across * width, top + (1.0 - up) * height]
        };
        let clip = format!("frame-{left}-{top}");
        self.push(format!(
            "<clipPath id='{clip}'><rect x='{left}' y='{top}' width='{width}' \
             height='{height}'/></clipPath><g clip-path='url(#{clip})'>"
        ));
        let mut badges = Vec::new();
        for mark in &panel.marks {
            match mark {
                Mark::Line(positions, pen) => self.line(positions.iter().map(on_page), *pen),
                Mark::Fringe(positions, sign, colour) => {
                    self.fringe(&Vec::from_iter(positions.iter().map(on_page)), *sign, *colour)
                }
                Mark::Ribbon(positions) => {
                    self.ribbon(positions.iter().map(|(position, colour)| (on_page(position), *colour)))
                }
                Mark::Dots(positions, dot) => self.dots(positions.iter().map(on_page), *dot),
                Mark::Rug(xs, dot) => {
                    self.dots(xs.iter().map(|x| [on_page(&[*x, 0.0])[0], top + height - 7.0]), *dot);
                }
                Mark::Shade(corners, colour) => {
                    let [[x0, y0], [x1, y1]] = corners.each_ref().map(on_page);
                    self.polygon(&[[x0, y0], [x1, y0], [x1, y1], [x0, y1]], *colour, *colour);
                }
                Mark::Badge(position, letter) => badges.push((on_page(position), letter.to_string())),
                Mark::Image(raster) => self.push(raster.element(corner, panel.size)),
            }
        }
        self.push("</g>");
        self.frame(corner, panel.size);
        // A badge may stand on the frame, so it is not clipped.
        for ([x, y], letter) in badges {
            self.dot([x, y], Dot { shape: Shape::Circle, colour: WHITE, radius: 9.0 });
            self.text([x, y + 4.2], &letter, 12.0, Anchor::Middle, INK);
        }
    }

    /// Leaves out dots that would lie on an earlier one.
    fn dots(&mut self, positions: impl Iterator<Item = Position>, dot: Dot) {
        let mut taken = HashSet::new();
        for position in positions.filter(|[x, y]| (x + y).is_finite()) {
            if taken.insert(position.map(|coordinate| coordinate as i32)) {
                self.dot(position, dot);
            }
        }
    }

    fn fringe(&mut self, positions: &[Position], sign: f64, colour: Rgb) {
        const WIDTH: f64 = 10.0;
        let beside = |(index, [x, y]): (usize, &Position)| {
            let [from, to] =
                [index.saturating_sub(1), (index + 1).min(positions.len() - 1)].map(|end| positions[end]);
            let scale = 0.5 * WIDTH * sign.signum() / distance(from, to);
            [x + scale * (to[1] - from[1]), y - scale * (to[0] - from[0])]
        };
        self.line(positions.iter().enumerate().map(beside), Pen::solid(colour).width(WIDTH));
    }

    fn ribbon(&mut self, positions: impl Iterator<Item = (Position, Rgb)>) {
        let mut kept: Vec<(Position, Rgb)> = positions.collect();
        kept.dedup_by(|next, last| distance(next.0, last.0) < 1.0);
        for pair in kept.windows(2) {
            self.line([pair[0].0, pair[1].0], Pen::solid(pair[0].1.towards(pair[1].1, 0.5)).width(6.0));
        }
    }
}

fn distance(a: Position, b: Position) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

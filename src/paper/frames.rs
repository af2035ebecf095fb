//! Homeostasis as the material sees it, and as an observer at a fixed place does.

use super::lab::{Lab, crypt, first};
use super::report::{Claim, Exhibit, Section, rounded};
use crate::plot::canvas::{Axis, Dot, Figure, GREY, Key, Panel, Pen, Position, Shape, WHITE};
use crate::plot::family::Family;
use crate::plot::labels::label;
use crate::plot::rows::Rows;
use crate::{History, Job, Result, Table, Task};

const LENGTH: f64 = 7.0;
const TIMES: [f64; 5] = [0.0, 1.0, 2.0, 3.0, 4.0];
/// The marked places, as shares of the material at t = 0 or of the length.
const MARKS: [(f64, Shape); 4] =
    [(0.2, Shape::Circle), (0.4, Shape::Square), (0.6, Shape::Triangle), (0.8, Shape::Diamond)];

pub(super) fn section(lab: &Lab) -> Result<Section> {
    let profile = lab.profiles(Job::Homeostasis, &[crypt(LENGTH)], 701)?;
    let state = lab.states(&Task::new(Job::Homeostasis), &[crypt(LENGTH)])?;
    let steady = Rows::all(&profile)?;
    let history = History::new(&profile)?;
    let foundation = steady.positions("s", "py")?;
    let row = |t: f64, &[s, py]: &Position| [t, s, history.s0(s, t), history.gamma(s, t), py];
    let rows = Vec::from_iter(TIMES.iter().flat_map(|t| foundation.iter().map(move |place| row(*t, place))));
    let table = Table::from_rows(&["t", "s", "s0", "gamma", "py"], &rows);

    let mut figure = Figure { facts: steady.facts(), ..Figure::new("One steady crypt in two frames") };
    let mut panels = Vec::new();
    for axes in [["s0", "s"], ["s", "s0"], ["s0", "py"], ["s", "py"]] {
        panels.push(panel(&mut figure, &Rows::all(&table)?, axes, &history)?);
    }
    panels[0].title = "material frame: cells move up and are shed".into();
    panels[1].title = "spatial frame: only the labels move".into();
    panels[3].title = "all five times coincide".into();
    figure.add_block(2, panels);
    let caption = "The paper sketches this on a line and gives no parameters, so we use its crypt at $l$ = 7. On the \
                   left, the marks follow the material that began at $S$_{0} = 0.2, 0.4, 0.6 and 0.8 until it passes \
                   the sloughing boundary. On the right they stay at those shares of the length. Nearly all of the \
                   crypt descends from a sliver at the base, so the left shows only the top of the crypt, and \
                   on the right $S$_{0} has a logarithmic axis.";
    Ok(Section {
        claims: vec![balance(&steady, &Rows::all(&state)?)?],
        exhibits: vec![Exhibit { name: "frames", figure, caption: caption.into(), data: vec![("", table)] }],
    })
}

fn panel(figure: &mut Figure, rows: &Rows, [x, y]: [&str; 2], history: &History) -> Result<Panel> {
    let is_material = x == "s0";
    let s0 = rows.values("s0")?;
    let upright = match y {
        "s0" => Axis::log(label(y), s0).padded(0.05),
        _ if is_material => rows.filter(|row| s0[row] > 0.02).axis(y)?,
        _ => rows.axis(y)?,
    };
    let mut panel = Panel::new(rows.axis(x)?, upright, [340.0, 230.0]);
    if is_material {
        let pen = Pen::dashed(GREY).width(1.0);
        for end in TIMES.map(|t| history.remaining(t)) {
            panel.line(vec![[end, panel.y.low], [end, panel.y.high]], pen);
        }
        figure.explain(Key::Line(pen), "sloughing boundary $L_{μ}$($t$)");
    }
    Family::of(rows)?.draw(figure, &mut panel, |rows| rows.positions(x, y))?;
    for t in TIMES {
        let curve = rows.at("t", t)?.positions(x, y)?;
        for (share, shape) in MARKS {
            let at = if is_material { share } else { share * LENGTH };
            panel.dots(Vec::from_iter(crossing(&curve, at)), Dot { shape, colour: WHITE, radius: 3.5 });
        }
    }
    Ok(panel)
}

/// The place on a curve, whose x ascends, at one x.
fn crossing(curve: &[Position], x: f64) -> Option<Position> {
    let pair = curve.windows(2).find(|pair| pair[0][0] <= x && x < pair[1][0])?;
    let [x0, y0] = pair[0];
    let [x1, y1] = pair[1];
    Some([x, y0 + (y1 - y0) * (x - x0) / (x1 - x0)])
}

fn balance(profile: &Rows, state: &Rows) -> Result<Claim> {
    let stretchability = first(state, "stretchability")?;
    let added =
        Vec::from_iter(profile.positions("g", "n")?.into_iter().map(|[g, n]| g / (1.0 + stretchability * n)));
    let mean = added.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).sum::<f64>() / (added.len() - 1) as f64;
    let grown = LENGTH * mean;
    let shed = first(state, "sloughing_rate")?;
    Ok(Claim::tested(
        "What is shed at the top equals what grows along the crypt, ∫ $g$/$α$ d$s$.",
        (grown - shed).abs() < 1e-3,
        format!(
            "At $l$ = 7 the sloughing rate is {}, and the integral over the profile is {}.",
            rounded(shed, 4),
            rounded(grown, 4)
        ),
    ))
}

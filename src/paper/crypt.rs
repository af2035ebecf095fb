//! The steady crypt from l = 1.2 to 7: shapes, growth, migration and sloughing.

use super::lab::{Lab, crypt, first, labelled, range, spaced, with_stability};
use super::report::{Claim, Exhibit, Section, listed, rounded};
use crate::plot::branch;
use crate::plot::canvas::{Axis, Dot, Figure, INK, Key, Panel, Shape, WHITE};
use crate::plot::family::Family;
use crate::plot::profile::{along, along_panel, mirrored, shape_panel};
use crate::plot::rows::Rows;
use crate::{Dimensions, Job, Parameter, Point, Result, Table, Task};

const SHORTEST: f64 = 1.025;
const LONGEST: f64 = 7.0;

/// The lengths at which the paper marks stability.
pub(super) fn marked_lengths() -> Vec<Point> {
    [SHORTEST].into_iter().chain(spaced(1.5, LONGEST, 12)).map(crypt).collect()
}

pub(super) fn section(lab: &Lab) -> Result<Section> {
    let points = Vec::from_iter(spaced(1.2, LONGEST, 30).into_iter().map(crypt));
    let states = lab.states(&Task::new(Job::Homeostasis), &points)?;
    let profiles = lab.profiles(Job::Homeostasis, &points, 401)?;
    let marked = lab.states(&with_stability(), &marked_lengths())?;
    let branch = lab.engine.branch(&with_stability(), &crypt(SHORTEST), Parameter::L, LONGEST)?;
    let claims = claims(&Rows::all(&states)?, &Rows::all(&profiles)?, &Rows::all(&branch)?)?;
    let velocities = velocities(&profiles)?;
    Ok(Section { claims, exhibits: vec![shapes(profiles, states)?, velocities, sloughing(branch, marked)?] })
}

/// The same panel over a part of its horizontal axis.
fn close_up(panel: Panel, title: &str, ends: [f64; 2]) -> Panel {
    Panel { title: title.into(), x: Axis::linear(&*panel.x.label, ends), ..panel }
}

fn shapes(profiles: Table, states: Table) -> Result<Exhibit> {
    let rows = Rows::all(&profiles)?;
    let family = Family::of(&rows)?;
    let mut figure = Figure { facts: rows.facts(), ..Figure::new("Steady shapes and their growth") };
    let mut shapes = shape_panel(&rows)?;
    family.draw(&mut figure, &mut shapes, |rows| Ok(mirrored(&rows.positions("x", "y")?)))?;
    let growth = || along_panel(&rows, "g", [320.0, Panel::LARGE[1]]);
    let mut whole = growth()?;
    let mut base = close_up(growth()?, "near the base", [-1.0, 1.0]);
    family.draw(&mut figure, &mut whole, |rows| along(rows, "g"))?;
    base.bar = family.draw(&mut figure, &mut base, |rows| along(rows, "g"))?;
    figure.add_block(3, vec![shapes, whole, base]);
    let caption =
        "The crypt at $l$ = 1.2, 1.4, …, 7, mirrored about its axis, with the paper's parameters.".into();
    Ok(Exhibit { name: "shapes", figure, caption, data: vec![("", profiles), ("-states", states)] })
}

fn velocities(profiles: &Table) -> Result<Exhibit> {
    let rows = Rows::all(profiles)?;
    let family = Family::of(&rows)?;
    let mut figure = Figure { facts: rows.facts(), ..Figure::new("Migration up the crypt") };
    let mut all = along_panel(&rows, "velocity", Panel::MEDIUM)?;
    let deep = rows.at("l", LONGEST)?;
    let mut outward =
        close_up(along_panel(&deep, "velocity", Panel::MEDIUM)?, "outward flow near the base", [0.0, 1.0]);
    family.draw(&mut figure, &mut all, |rows| along(rows, "velocity"))?;
    outward.bar = family.draw(&mut figure, &mut outward, |rows| along(rows, "velocity"))?;
    figure.add_block(2, vec![all, outward]);
    let data =
        Table::new(["l", "s", "velocity"].into_iter().map(|name| rows.column(name)).collect::<Result<_>>()?);
    let caption =
        "The speed of the cells for the same lengths. Where it is negative they move down into the crypt.";
    Ok(Exhibit { name: "velocities", figure, caption: caption.into(), data: vec![("", data)] })
}

fn sloughing(branch: Table, marked: Table) -> Result<Exhibit> {
    let rows = Rows::all(&branch)?;
    let marks = Rows::all(&marked)?;
    let mut figure =
        Figure { facts: rows.facts(), ..Figure::new("Sloughing against length, with stability") };
    let mut whole = branch::panel(&mut figure, &rows, ["l", "sloughing_rate"], [440.0, 320.0])?;
    let folds = branch::panel(&mut figure, &rows, ["l", "sloughing_rate"], [300.0, 320.0])?;
    let unstable = marks.values("n_unstable")?;
    for (is_stable, colour, meaning) in [(true, WHITE, "stable"), (false, INK, "unstable")] {
        let places =
            marks.filter(|row| (unstable[row] == 0.0) == is_stable).positions("l", "sloughing_rate")?;
        if !places.is_empty() {
            let dot = Dot { shape: Shape::Circle, colour, radius: 3.0 };
            whole.dots(places, dot);
            figure.explain(Key::Dot(dot), format!("a length that the paper marks, here {meaning}"));
        }
    }
    figure.add_block(2, vec![whole, close_up(folds, "around the folds", [1.48, 1.64])]);
    let caption = "The whole branch from $l$ = 1.025 to 7, followed through its folds.".into();
    Ok(Exhibit { name: "sloughing", figure, caption, data: vec![("", branch), ("-marked", marked)] })
}

fn claims(states: &Rows, profiles: &Rows, branch: &Rows) -> Result<Vec<Claim>> {
    let lengths = |event: &str| labelled(branch, "event", event).values("l");
    let (least_depth, depth) = range(states, "depth")?;
    let folds = lengths("fold")?;
    let deep = states.at("l", LONGEST)?;
    let real = Dimensions::default();
    let shed = first(&deep, "sloughing_rate")?;
    let micrometres = real.micrometres(depth);
    let days = real.turnover_days(shed).unwrap_or(f64::NAN);
    Ok(vec![
        Claim::tested(
            "A longer rod makes a deeper crypt.",
            states.values("depth")?.is_sorted(),
            format!(
                "Depth goes from {least_depth:.3} at $l$ = 1.2 to {depth:.3} at $l$ = 7, or {micrometres:.0} µm."
            ),
        ),
        inflow(&states.at("l", 1.2)?, &lengths("sloughing")?)?,
        bimodal(&deep, &profiles.at("l", LONGEST)?, &lengths("bimodal")?)?,
        Claim::tested(
            "Deep crypts slough at a rate of about 0.1, a turnover of about 10 days.",
            (shed - 0.1).abs() < 0.05,
            format!("At $l$ = 7 the rate is {shed:.4}, a turnover of {days:.1} days."),
        ),
        Claim::tested(
            "The first mode is followed in $l$ from nearly flat to deep, and no fold is reported.",
            folds.is_empty(),
            format!(
                "The branch folds at $l$ = {}. Between two folds, three states coexist.",
                listed(&folds, 4)
            ),
        ),
    ])
}

fn inflow(shallow: &Rows, onsets: &[f64]) -> Result<Claim> {
    let shed = first(shallow, "sloughing_rate")?;
    let stagnation = first(shallow, "stagnation_points")?;
    Ok(Claim::tested(
        "Shallow crypts resorb tissue, have a stagnation point, and draw cells in at the top.",
        shed < 0.0 && stagnation > 0.0,
        format!(
            "At $l$ = 1.2 the sloughing rate is {}, with {stagnation} stagnation point. Sloughing turns positive \
             at $l$ = {}.",
            rounded(shed, 3),
            listed(onsets, 4)
        ),
    ))
}

fn bimodal(deep: &Rows, profile: &Rows, onsets: &[f64]) -> Result<Claim> {
    let result = |name: &str| first(deep, name);
    let g_base = result("g_base")?;
    let g_max = result("g_max")?;
    let s_peak = result("s_peak")?;
    let before_the_peak = profile.positions("s", "g")?.into_iter().take_while(|[s, _]| *s < s_peak);
    let dip = before_the_peak.map(|[_, g]| g).fold(g_base, f64::min);
    let flows_outward = result("stagnation_points")? == 0.0 && result("sloughing_rate")? > 0.0;
    Ok(Claim::tested(
        "In deep crypts growth is greatest away from the base and nowhere negative, and all cells move outward.",
        result("bimodal")? == 1.0 && result("g_min")? > -1e-4 && flows_outward,
        format!(
            "At $l$ = 7 growth is {g_base:.3} at the base, dips to {dip:.2}, and peaks at {g_max:.3} at \
             $s$ = {s_peak:.2}, so the base keeps a lesser peak of its own. Growth turns bimodal at $l$ = {}.",
            listed(onsets, 3)
        ),
    ))
}

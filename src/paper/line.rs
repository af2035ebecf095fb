//! The phase diagrams of growth on a line, with their profiles.

use super::lab::{Lab, across, first, geometric, labelled, picture, range, spaced, stacked};
use super::report::{Claim, Exhibit, Section, rounded};
use crate::model::results::BIMODAL_MARGIN;
use crate::plot::canvas::text::number;
use crate::plot::canvas::{BLUE, Figure, Key, Mark, Pen, RED};
use crate::plot::family::Family;
use crate::plot::profile::{along, along_panel};
use crate::plot::rows::Rows;
use crate::{Job, Law, Parameter, Point, Result, Table, Task};

/// The k and φ of the profiles. The paper names only the last pair.
const SAMPLES: [[f64; 2]; 6] =
    [[10.0, 0.15], [10.0, 10.0], [1e3, 1.0], [300.0, 30.0], [1e3, 10.0], [1e4, 10.0]];
const GRID: [u32; 2] = [129, 97];
const END: f64 = 5.0;

/// One law's map and its profiles in time.
struct Diagram {
    map: Table,
    profiles: Table,
}

impl Diagram {
    fn of(lab: &Lab, law: Law) -> Result<Self> {
        let base = Point { law, ..Point::defaults(Job::Growth) };
        let stiffnesses = across(&[base], Parameter::K, &geometric(1.0, 1e4, GRID[0]));
        let grid = across(&stiffnesses, Parameter::Phi, &geometric(0.1, 100.0, GRID[1]));
        let samples = across(
            &SAMPLES.map(|[k, phi]| base.with(Parameter::K, k).with(Parameter::Phi, phi)),
            Parameter::T,
            &spaced(0.0, END, 6),
        );
        Ok(Self {
            map: lab.sweep(&Task::new(Job::Growth), &grid)?,
            profiles: lab.profiles(Job::Growth, &samples, 201)?,
        })
    }

    fn sample(&self, [k, phi]: [f64; 2]) -> Result<Rows<'_>> {
        Rows::all(&self.profiles)?.at("k", k)?.at("phi", phi)
    }

    fn exhibit(self, name: &'static str, title: &str, remark: &str) -> Result<Exhibit> {
        let mut figure = Figure { title: title.into(), ..picture(&self.map)? };
        let all = Rows::all(&self.profiles)?;
        let times = all.values("t")?;
        let after_the_start = all.filter(|row| times[row] > 0.0);
        let mut panels = Vec::new();
        for (place, (sample, letter)) in SAMPLES.into_iter().zip('a'..).enumerate() {
            figure.panels_mut().for_each(|map| map.marks.push(Mark::Badge(sample, letter)));
            let mut panel = along_panel(&after_the_start, "g", [160.0, 158.0])?;
            let bar =
                Family::of(&self.sample(sample)?)?.draw(&mut figure, &mut panel, |rows| along(rows, "g"))?;
            panel.title = format!("{letter}:  {}", setting(sample));
            panel.bar = bar.filter(|_| place % 3 == 2);
            if place % 3 != 0 {
                panel.y.label.clear();
            }
            panels.push(panel);
        }
        figure.add_block(3, panels);
        let caption = format!(
            "The regime at $t$ = 5 on {} × {} points, and the growth rate at $t$ = 0, 1, …, 5 at the lettered \
             points, all to one scale. The paper's caption gives neither the ranges of $k$ and $φ$ nor the points, so \
             these are our choice; its text names point f. The paper sorts the profiles by eye. Here a profile is \
             bimodal if max $g$ − $g$(0) > 0.01, and otherwise Wnt-driven if max |$g$ − $W$| ≤ 0.1.{remark}",
            GRID[0], GRID[1]
        );
        Ok(Exhibit { name, figure, caption, data: vec![("", self.map), ("-profiles", self.profiles)] })
    }
}

fn setting([k, phi]: [f64; 2]) -> String {
    format!("$k$ = {}, $φ$ = {}", number(k), number(phi))
}

pub(super) fn section(lab: &Lab) -> Result<Section> {
    let [linear, threshold, saturating] =
        [Law::Linear, Law::Threshold, Law::Saturating].map(|law| Diagram::of(lab, law));
    let linear = linear?;
    let threshold = threshold?;
    let saturating = saturating?;
    let claims = vec![
        never_bimodal(&linear)?,
        monotonic(&linear)?,
        three_regimes(&threshold)?,
        identical(&threshold, &saturating)?,
    ];
    let comparison = comparison(&threshold, &saturating)?;
    let exhibits = vec![
        linear.exhibit(
            "phase-linear",
            "Growth on a line with ever-present feedback",
            " At $t$ = 0 this law gives $g$ = $W$ + 0.4 $φ$, which is off the scale where $φ$ is large.",
        )?,
        threshold.exhibit("phase-threshold", "Growth on a line with feedback past a threshold", "")?,
        comparison,
    ];
    Ok(Section { claims, exhibits })
}

fn comparison(threshold: &Diagram, saturating: &Diagram) -> Result<Exhibit> {
    let map = stacked([threshold.map.clone(), saturating.map.clone()]);
    let mut figure = Figure { title: "The saturating law beside the threshold law".into(), ..picture(&map)? };
    let mut panels = Vec::new();
    for (sample, letter) in SAMPLES.into_iter().zip('a'..).filter(|(_, letter)| matches!(letter, 'c' | 'e')) {
        figure.panels_mut().for_each(|map| map.marks.push(Mark::Badge(sample, letter)));
        let mut panel = along_panel(&saturating.sample(sample)?.at("t", END)?, "g", [220.0, 125.0])?;
        panel.title = format!("{letter}:  {}", setting(sample));
        panel.y.label = "$g$".into();
        let laws = [
            (threshold, Pen::solid(BLUE), "threshold law"),
            (saturating, Pen::dashed(RED), "saturating law"),
        ];
        for (diagram, pen, law) in laws {
            panel.line(along(&diagram.sample(sample)?.at("t", END)?, "g")?, pen);
            figure.explain(Key::Line(pen), law);
        }
        panels.push(panel);
    }
    figure.add_block(1, panels);
    let profiles = stacked([threshold.profiles.clone(), saturating.profiles.clone()]);
    let caption =
        "Both laws on the same grid, with their profiles at $t$ = 5 at two points of our choice.".into();
    Ok(Exhibit { name: "phase-saturating", figure, caption, data: vec![("", map), ("-profiles", profiles)] })
}

fn never_bimodal(linear: &Diagram) -> Result<Claim> {
    let solved = labelled(&Rows::all(&linear.map)?, "status", "ok");
    let count = labelled(&solved, "regime", "bimodal").len();
    Ok(Claim::tested(
        "Ever-present feedback never moves the peak of growth away from the base.",
        count == 0,
        format!("{count} of {} points are bimodal.", solved.len()),
    ))
}

fn monotonic(linear: &Diagram) -> Result<Claim> {
    let mut largest = (0.0, SAMPLES[0]);
    for sample in SAMPLES {
        let mut lowest = f64::INFINITY;
        for g in linear.sample(sample)?.at("t", END)?.values("g")? {
            lowest = lowest.min(g);
            if g - lowest > largest.0 {
                largest = (g - lowest, sample);
            }
        }
    }
    let (rise, sample) = largest;
    Ok(Claim::tested(
        "With ever-present feedback, growth falls all the way from the base to the top.",
        rise <= BIMODAL_MARGIN,
        format!(
            "At {} and $t$ = 5, growth dips and then rises again by {}.",
            setting(sample),
            rounded(rise, 2)
        ),
    ))
}

fn three_regimes(threshold: &Diagram) -> Result<Claim> {
    let rows = Rows::all(&threshold.map)?;
    let [wnt_driven, base_peaked, bimodal] =
        ["wnt_driven", "base_peaked", "bimodal"].map(|regime| labelled(&rows, "regime", regime));
    let least_k = range(&bimodal, "k")?.0;
    let least_phi = range(&bimodal, "phi")?.0;
    Ok(Claim::tested(
        "Feedback past a threshold gives three regimes, and growth is bimodal where both $k$ and $φ$ are large.",
        wnt_driven.len() > 0 && base_peaked.len() > 0 && least_k > 10.0 && least_phi > 1.0,
        format!(
            "{} points are Wnt-driven, {} peak at the base and {} are bimodal. Those all have $k$ ≥ {} and $φ$ ≥ {}.",
            wnt_driven.len(),
            base_peaked.len(),
            bimodal.len(),
            rounded(least_k, 3),
            rounded(least_phi, 3)
        ),
    ))
}

fn identical(threshold: &Diagram, saturating: &Diagram) -> Result<Claim> {
    let regimes = Rows::all(&threshold.map)?.names_in("regime");
    let others = Rows::all(&saturating.map)?.names_in("regime");
    let both_solved = regimes.iter().zip(&others).filter(|(a, b)| !a.is_empty() && !b.is_empty());
    let differing = both_solved.clone().filter(|(a, b)| a != b).count();
    let g_base = |diagram: &Diagram| first(&diagram.sample(SAMPLES[2])?.at("t", END)?, "g");
    let sharp = g_base(threshold)?;
    let smooth = g_base(saturating)?;
    Ok(Claim::tested(
        "On a line, the threshold law and the saturating law give identical regimes and profiles.",
        differing == 0 && (sharp - smooth).abs() <= BIMODAL_MARGIN,
        format!(
            "The two are close. The regime differs at {differing} of {} points. At {}, $g$(0) is \
             {sharp:.3} with the threshold law and \
             {smooth:.3} with the saturating one.",
            both_solved.count(),
            setting(SAMPLES[2])
        ),
    ))
}

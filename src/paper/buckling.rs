//! How a flat rod buckles, and whether it grows into a crypt.

use super::lab::{Lab, across, first, picture, spaced};
use super::report::{Claim, Exhibit, Section, rounded};
use crate::plot::canvas::Figure;
use crate::plot::rows::Rows;
use crate::{Job, Parameter, Point, Result, Task};

pub(super) fn section(lab: &Lab) -> Result<Section> {
    let flat = Point::defaults(Job::Morphogenesis);
    let shapes =
        lab.profiles(Job::Morphogenesis, &across(&[flat], Parameter::T, &spaced(0.0, 5.0, 11)), 201)?;
    let exhibit = Exhibit {
        name: "from-flat",
        figure: Figure { title: "A crypt grown from flat, without feedback".into(), ..picture(&shapes)? },
        caption: "The paper has no such figure. Nothing is sloughed, and the foundation starts with \
                  a dent of depth 0.01."
            .into(),
        data: vec![("", shapes)],
    };
    Ok(Section { claims: vec![first_mode(lab, flat)?, with_feedback(lab, flat)?], exhibits: vec![exhibit] })
}

fn first_mode(lab: &Lab, flat: Point) -> Result<Claim> {
    let perfect = Point { stretchability: 0.0, imperfection: 0.0, t: 1e-4, ..flat };
    let onset = |half_width: f64| -> Result<(usize, f64)> {
        let point = perfect.with(Parameter::HalfWidth, half_width);
        let profile = lab.profiles(Job::Morphogenesis, &[point], 41)?;
        let rows = Rows::all(&profile)?;
        let angles = rows.values("theta")?;
        let inside = &angles[1..angles.len() - 1];
        Ok((1 + inside.windows(2).filter(|pair| pair[0] * pair[1] < 0.0).count(), -first(&rows, "nx")?))
    };
    let (mode, load) = onset(1.0)?;
    let (narrow_mode, narrow_load) = onset(0.5)?;
    Ok(Claim::tested(
        "A foundation with $k$ = 868.056 makes the rod buckle in mode 1.",
        mode == 1,
        format!(
            "A perfect, inextensible rod of the paper's half-width, 1, buckles in mode {mode} at a load of {load:.1}. \
             At half-width 0.5 it buckles in mode {narrow_mode}, at {narrow_load:.1}."
        ),
    ))
}

fn with_feedback(lab: &Lab, flat: Point) -> Result<Claim> {
    let feedback = Point::defaults(Job::Homeostasis).phi;
    let table =
        lab.states(&Task::new(Job::Morphogenesis), &across(&[flat], Parameter::Phi, &[feedback, 0.0]))?;
    let rows = Rows::all(&table)?;
    let depths = rows.values("depth")?;
    let force = first(&rows, "nx_base")?;
    Ok(Claim::open(
        "The path from a flat tissue to homeostasis is left open.",
        format!(
            "With the paper's $φ$ and $n$*, a dent of 0.01 has a depth of {} at $t$ = 5, and the force at the base is \
             held at {}. Without feedback the depth is {}.",
            rounded(depths[0], 2),
            rounded(force, 3),
            rounded(depths[1], 3)
        ),
    ))
}

//! The picture of a sweep: maps or lines, in one panel or several.

use super::canvas::{BLUE, Figure, Key, Panel};
use super::map::{self, MOST_DOTS, Side};
use super::plan::{Form, Plan, plan};
use super::rows::Rows;
use super::shading::{Shading, explain_failures, failure_paint};
use super::{PlotOptions, boundary, labels, lines};
use crate::{Column, Job, Result};

pub(super) fn figure(rows: Rows, options: &PlotOptions, notes: &mut Vec<String>) -> Result<Figure> {
    let (mut rows, plan) = plan(rows, options, notes)?;
    let mut figure = Figure::new(title(&plan.shown, &rows));
    let mut facets = vec![(String::new(), rows.clone())];
    for levels in &plan.facets {
        let mut divided = Vec::new();
        for (title, rows) in &facets {
            let separator = if title.is_empty() { "" } else { ",  " };
            for value in &levels.values {
                let title = format!("{title}{separator}{}", labels::setting(levels, *value));
                divided.push((title, rows.at(&levels.name, *value)?));
            }
        }
        facets = divided;
        let values = rows.values(&levels.name)?;
        rows = rows.filter(|row| levels.values.contains(&values[row]));
    }
    figure.facts = rows.facts();
    let (columns, size) = match (facets.len() * plan.shown.len(), plan.form) {
        _ if plan.facets.len() > 1 => (plan.facets[1].values.len(), [220.0, 180.0]),
        (1, _) => (1, Panel::LARGE),
        (2, _) => (2, [370.0, 330.0]),
        (count, Form::Lines) => (if count == 4 { 2 } else { 3 }, Panel::SMALL),
        (4, _) => (2, [300.0, 250.0]),
        (count, _) => (if matches!(count, 7 | 8 | 10..) { 4 } else { 3 }, [240.0, 210.0]),
    };
    let mut panels = Vec::new();
    for shown in &plan.shown {
        let mut own = match (plan.form, &plan.second) {
            (Form::Cells | Form::Scatter, Some(y)) => {
                maps(&mut figure, &rows, &facets, (&plan, y), shown, size)?
            }
            _ => line_panels(&mut figure, &rows, &facets, &plan, shown, size)?,
        };
        for (index, (panel, (title, _))) in own.iter_mut().zip(&facets).enumerate() {
            panel.title.clone_from(title);
            if facets.len() > 1 && (panels.len() + index) % columns != 0 && index > 0 {
                panel.y.label.clear();
            }
            if plan.facets.len() > 1 && index + columns < facets.len() {
                panel.x.label.clear();
            }
            if (panels.len() + index + 1) % columns != 0
                && (index + 1 < facets.len() || plan.form == Form::Lines)
            {
                panel.bar = None;
            }
        }
        panels.extend(own);
    }
    match (plan.form, &plan.second) {
        (Form::Cells | Form::Scatter, Some(y)) => {
            let parts = facets.iter().map(|(_, rows)| rows).cycle();
            let mut under = Vec::from_iter(panels.iter_mut().zip(parts));
            boundary::overlay(&mut figure, &mut under, [&plan.x.name, &y.name], &options.overlays, notes)?;
        }
        _ => super::refuse_overlays(options)?,
    }
    if plan.form == Form::Cells || plan.form == Form::Scatter && facets[0].1.len() > MOST_DOTS {
        explain_failures(&mut figure, &rows, |status| Key::Area(failure_paint(status)));
    } else {
        lines::explain_crosses(&mut figure, &rows);
    }
    figure.add_block(columns, panels);
    Ok(figure)
}

fn title(shown: &[String], rows: &Rows) -> String {
    match shown[0].as_str() {
        "log_abs_det" | "arg_det" => "The stability determinant $D$($σ$)".into(),
        "sigma_re" if shown.ends_with(&["realistic".into()]) => {
            "Where the steady crypt is stable, and where it is also bimodal and flows outward".into()
        }
        _ if shown.len() > 1 && rows.job() == Job::Development => "From flat tissue to a crypt".into(),
        _ if shown.len() > 1 && rows.job() == Job::Recovery => "The crypt after a disturbance".into(),
        _ if shown.len() > 1 && rows.has(&["sloughing_rate"]) => "The steady crypt".into(),
        _ if shown.len() > 1 && rows.has(&["length"]) => "The crypt grown from flat".into(),
        _ if shown.len() > 1 => "Growth on a line".into(),
        "regime" => "Regimes of growth on a line".into(),
        "stability" => "Stability of the steady crypt".into(),
        "realistic" => "Where the crypt is bimodal, flows outward and is stable".into(),
        "sigma_re" | "sigma_im" => "The rightmost eigenvalue".into(),
        name => labels::heading(name),
    }
}

fn maps(
    figure: &mut Figure,
    rows: &Rows,
    facets: &[(String, Rows)],
    (plan, y): (&Plan, &Column),
    shown: &str,
    size: [f64; 2],
) -> Result<Vec<Panel>> {
    let shading = Shading::of(rows, shown)?;
    let bar = shading.explain(figure);
    let sides = (plan.form == Form::Cells).then(|| [Side::new(plan.x.clone()), Side::new(y.clone())]);
    let panel = |(_, rows): &(String, Rows)| {
        let panel = match &sides {
            Some(sides) => map::cells(figure, rows, sides, (shown, &shading), plan.has_hopf_overlay, size)?,
            None => map::scatter(figure, rows, [&plan.x, y], (shown, &shading), size)?,
        };
        Ok(Panel { bar: bar.clone(), ..panel })
    };
    facets.iter().map(panel).collect()
}

fn line_panels(
    figure: &mut Figure,
    rows: &Rows,
    facets: &[(String, Rows)],
    plan: &Plan,
    shown: &str,
    size: [f64; 2],
) -> Result<Vec<Panel>> {
    let y = rows.axis(shown)?;
    let panel = |(_, rows): &(String, Rows)| {
        let mut series = vec![(rows.clone(), BLUE)];
        let mut bar = None;
        if let Some(levels) = &plan.second {
            let colours;
            (colours, bar) = lines::family_colours(figure, levels);
            let member = |(value, colour): (&f64, _)| Ok((rows.at(&levels.name, *value)?, colour));
            series = levels.values.iter().zip(colours).map(member).collect::<Result<_>>()?;
        }
        Ok(Panel { bar, ..lines::panel(&series, &plan.x, (shown, y.clone()), size)? })
    };
    facets.iter().map(panel).collect()
}

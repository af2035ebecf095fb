//! Predictions for the measurements of an experiment.

use cryptrod::{Backend, Column, Engine, Experiment, Job, Kind, Measurement, Settings, Status, Table};

use crate::sandbox::assert_near;

fn trials(columns: &[(&str, &[f64])]) -> Table {
    Table::new(columns.iter().map(|(name, values)| Column::new(*name, Kind::Real, values.to_vec())).collect())
}

/// With S = 0 and g = a + b·s, the speed is a·s + b·s²/2, so 1/s moves linearly. None if the cells came in at the top.
fn closed_form(a: f64, b: f64, l: f64, s: f64, t: f64) -> Option<f64> {
    let inverse = (1.0 / s + b / (2.0 * a)) * (a * t).exp() - b / (2.0 * a);
    (inverse >= 1.0 / l).then(|| a + b / inverse)
}

#[test]
fn the_labelled_fraction_matches_a_closed_form() {
    let cohorts = Vec::from_iter(
        [0.0, 2.0, 30.0].into_iter().flat_map(|hours| (1..=50).map(move |cell| (hours, cell))),
    );
    let counts = cohorts.iter().map(|&(hours, cell)| Measurement::Labelled { hours, cell: cell.into() });
    let mut settings =
        Settings::new(Job::Homeostasis).with("k", "30").with("stretchability", "0").with("l", "4");
    settings.growth = Some("a + b*s".into());
    let experiment =
        Experiment::new(&settings.with_param("a", "0").with_param("b", "0"), counts.collect()).unwrap();
    // Outward flow, flow that meets inflow at s = 3, flow that parts at s = 2, and inflow throughout.
    let (a, b, scale) = ([0.3, 0.3, -0.1, -0.15], [-0.1, -0.2, 0.1, 0.06], [4.0, 1.0, 2.0, 5.0]);
    let table = trials(&[("a", &a), ("b", &b), ("label_scale", &scale), ("growth_time", &[10.0; 4])]);
    for backend in [Backend::Cpu, Backend::Reference] {
        let predictions = experiment.predict(&Engine::open(backend).unwrap(), &table).unwrap();
        let mut entered = 0;
        for (index, prediction) in predictions.iter().enumerate() {
            let right = cohorts.iter().map(|&(hours, cell)| {
                let g = closed_form(a[index], b[index], 4.0, (f64::from(cell) - 0.5) * 0.08, hours / 10.0);
                entered += usize::from(g.is_none() && b[index] > 0.0);
                g.map_or(0.0, |g| (scale[index] * g).clamp(0.0, 1.0))
            });
            assert_eq!(prediction.status, Status::Ok);
            assert_near(&prediction.values, &Vec::from_iter(right), 1e-4);
        }
        assert!(entered > 0);
    }
}

#[test]
fn quantities_come_in_the_units_of_each_trial() {
    let measurements = vec![
        Measurement::Result("depth_um".into()),
        Measurement::Result("top_speed_um_per_hour".into()),
        Measurement::AtLength("velocity".into(), 7.0),
        Measurement::AtCell("s_um".into(), 3.0),
        Measurement::Result("n_unstable".into()),
        Measurement::AtLength("g".into(), 8.0),
    ];
    let experiment =
        Experiment::new(&Settings::new(Job::Homeostasis).with("k", "868.056"), measurements).unwrap();
    let table = trials(&[
        ("growth_time", &[12.0, 24.0, 24.0]),
        ("cell_width", &[10.0, 8.0, 8.0]),
        ("l", &[7.0, 7.0, 0.5]),
    ]);
    let predictions = experiment.predict(&Engine::open(Backend::Cpu).unwrap(), &table).unwrap();
    for (prediction, (hours, width)) in predictions.iter().zip([(12.0, 10.0), (24.0, 8.0)]) {
        let speed = prediction.values[2];
        assert_near(
            &prediction.values[..5],
            &[125.0 * 6.6262, speed * 125.0 / hours, speed, 2.5 * width, 0.0],
            0.02,
        );
        assert!(speed > 0.1 && prediction.values[5].is_nan());
    }
    assert_eq!(predictions[2].status, Status::NotComputed);
}

#[test]
fn label_that_crosses_a_kink_of_the_law_is_within_the_tolerance() {
    let counts =
        Vec::from_iter((1..=36).map(|cell| Measurement::Labelled { hours: 10.0, cell: cell.into() }));
    let phi = Vec::from_iter((0..24).map(|step| 0.8 + 0.013 * f64::from(step)));
    let table = trials(&[("phi", &phi), ("growth_time", &[4.4; 24])]);
    let [usual, tight] = [1e-4, 1e-7].map(|tol| {
        let mut settings = Settings::new(Job::Homeostasis).with("k", "421").with("sigma_w", "0.735");
        settings.tol = Some(tol);
        let experiment = Experiment::new(&settings, counts.clone()).unwrap();
        experiment.predict(&Engine::open(Backend::Cpu).unwrap(), &table).unwrap()
    });
    for (usual, tight) in usual.iter().zip(tight) {
        assert_eq!([usual.status, tight.status], [Status::Ok; 2]);
        assert_near(&usual.values, &tight.values, 1e-4);
    }
}

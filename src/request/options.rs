//! Every option, declared once. Its flag, its help, its key in a study file and its Python keyword follow from this.
//! The parameters of a crypt are in `model/parameters.rs`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::LazyLock;

use super::Command::{
    self, Boundary, Branch, Evolve, History, Paper, Plot, Solve, Spectrum, Sweep, Units, Verify,
};
use super::declaration::Group::{Clusters, Injury, Parameters, RealUnits, Running, Study};
use super::declaration::{Declaration, Rules, declare_options, of};
use super::settings::{TableSource, Values};
use super::value::{Entries, OptionType, Repeated, RowCount, Shape, Shard, Span, Value};
use crate::model::{Dimensions, Event, Job, Parameter, Precision};
use crate::solve::Backend;
use crate::wording::Key;

/// The most CPU threads.
pub(crate) const MAX_THREADS: usize = 4096;
/// The most samples in a profile.
pub(crate) const MAX_SAMPLES: usize = 1_000_000;

/// The commands that solve crypts.
const SOLVING: &[Command] = &[Sweep, Solve, Spectrum, Branch, Boundary, Evolve, History];

fn solving_and(other: Command) -> Rules {
    of(&[SOLVING, &[other]].concat())
}

/// An option that describes the model, which `verify` may need too.
fn of_model(placeholder: &'static str) -> Rules {
    solving_and(Verify).takes(placeholder).under(Study)
}

fn of_engine(placeholder: &'static str) -> Rules {
    solving_and(Paper).takes(placeholder).under(Running)
}

declare_options! {
    /// A request for a [`Study`](crate::Study). The fields are the command's flags and a study file's keys, and
    /// serde reads and writes them under those names.
    ///
    /// ```
    /// use cryptrod::{Job, Settings};
    ///
    /// let mut settings = Settings::new(Job::Homeostasis).with("k", "log:100:5000:32").with("l", "4,7");
    /// settings.stability = true;
    /// assert_eq!(settings.study()?.point_count(), 64);
    /// # Ok::<(), cryptrod::Error>(())
    /// ```
    #[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
    #[serde(try_from = "Entries", into = "Entries")]
    #[non_exhaustive]
    pub struct Settings in settings {
        /// What to solve; a study file may name it instead.
        job: Option<Job> = of(&[Sweep, Solve]).takes("JOB").positional();
        /// Homeostasis: add the rightmost eigenvalue and the elastic stability.
        stability: bool = of(&[Sweep, Solve]).recorded();
        /// Add what a lab measures: widths, radius, area, cell number, zone of growth, transit time and traction.
        measures: bool = of(&[Sweep, Solve]).recorded();
        /// Homeostasis: one row for each coexisting state.
        all_states: bool = of(&[Sweep]).recorded();
        /// Homeostasis: which of the coexisting states, from 0, the primary one.
        state: usize = of(&[Solve]).takes("N").recorded();
        /// A table of points in place of a grid; - is standard input.
        points: Option<TableSource> = of(&[Sweep]).takes("FILE");
        /// Also store each point's profile, at so many evenly spaced places.
        profiles: usize = of(&[Sweep]).takes("N");
        /// Or store it at these arc lengths, without gamma and s0, which is quicker.
        at: Vec<f64> = of(&[Sweep]).takes("S,...").and(Solve, "The arc lengths, in place of even samples");
        /// The result: .csv, .zarr or .nc, or - for CSV on standard output.
        out: Option<PathBuf> = of(SOLVING).takes("FILE").short('o')
            .and(Plot, "The picture: .png, .svg, .pdf, or .gif for shapes over time [FILE.png]")
            .and(Paper, "The folder for the pictures, their data and the page [paper]");

        /// Your own growth rate, in s, n, W, any parameter, and time if the job runs in time.
        growth: Option<String> = of_model("EXPR");
        /// The tissue's stiffness along the crypt, in s, W and any parameter.
        stiffness: Option<String> = of_model("EXPR").by_default("1");
        /// Its attachment to the foundation, as a factor of k.
        attachment: Option<String> = of_model("EXPR").by_default("1");
        /// The curvature that it prefers; a positive one at the base deepens the pit.
        curvature: Option<String> = of_model("EXPR").by_default("0");
        /// Development and recovery: your own shedding rate, in l, n at the top, time and any parameter.
        shedding: Option<String> = of_model("EXPR");
        /// Recovery and development: the growth rate from t = 0 on, in the untreated rate g, origin, hours and all that a growth law may use.
        treatment: Option<String> = of_model("EXPR");
        /// A measured Wnt signal: a table of s and W, or a store or a study file that records one.
        wnt: Option<TableSource> = of_model("FILE");
        /// Results are within TOL * max(1, |value|).
        tol: Option<f64> = of_model("TOL").by_default("1e-4 for homeostasis, 1e-3 for the rest");

        /// Where to compute; auto is the CPU, which a hardware GPU joins if that is faster.
        backend: Option<Backend> = of_engine("BACKEND").by_default("auto");
        /// Compute on the Nth adapter of `cryptrod devices`, from 0.
        device: Option<usize> = of_engine("N");
        /// The arithmetic to start in; what f32 cannot finish is finished in f64.
        precision: Option<Precision> = of_engine("PRECISION").by_default("chosen from the tolerance");
        /// CPU threads.
        threads: Option<usize> = of_engine("N").within(1..=MAX_THREADS).by_default("all")
            .and(Verify, "CPU threads [all]");
    } and {
        /// Real sizes and times. They give k, S and ρ wherever those are not set.
        pub dimensions: Option<Dimensions>,
        /// Those of them that were given as lists or ranges.
        pub(crate) dimension_axes: BTreeMap<String, Values>,
        /// The built-in parameters that are set.
        pub(crate) axes: BTreeMap<String, Values>,
        pub(crate) user_parameters: Vec<(String, Values)>,
        /// The line of a study file that set each key.
        pub(crate) origins: BTreeMap<Key, String>,
        /// Whether a stored study says that it was run on a table of points, which it does not hold.
        pub(crate) needs_points: bool,
        /// Whether the steady crypt is only where a run in time starts, so that its law may read the time.
        pub(crate) is_evolved: bool,
        /// What was odd in the study file.
        pub(crate) warnings: Vec<String>,
    }
}

declare_options! {
    /// The options that belong to one run of a command, and not to its study.
    #[derive(Clone, Debug, Default)]
    pub(crate) struct Details in details {
        /// A TOML study file; flags override it.
        config: Option<PathBuf> = of_model("FILE").and(Units, "A study file with a [units] section; flags override it");
        /// Replace a Zarr store that holds a different study.
        force: bool = of(SOLVING);

        /// Keep the points that the store already holds, and solve only the rest.
        extend: bool = of(&[Sweep]).excludes("force");

        /// Leave out the check of a sample of rows against the reference path.
        no_self_check: bool = of(&[Sweep]);
        /// Solve only share I of N, from 0, into a shared Zarr store.
        shard: Option<Shard> = of(&[Sweep]).takes("I/N").under(Clusters);
        /// Submit the sweep as a Slurm array of N tasks; run it again to submit only the unfinished ones.
        slurm: Option<usize> = of(&[Sweep]).takes("N").excludes("shard").under(Clusters);
        /// An option for sbatch, such as --sbatch=--time=1:00:00; may be repeated.
        sbatch: Repeated<String> = of(&[Sweep]).takes("OPTION").needs("slurm").under(Clusters);

        /// How many evenly spaced places along the rod.
        samples: Option<usize> = of(&[Solve]).takes("N").within(2..=MAX_SAMPLES).excludes("at").by_default("1001")
            .and(Evolve, "How many evenly spaced times to report [201]");
        /// Jobs in time: give the profile at N evenly spaced times, from 0 to t.
        frames: Option<usize> = of(&[Solve]).takes("N").within(2..=MAX_SAMPLES).and(Evolve, "How many shapes [61]");
        /// How many rows.
        count: Option<usize> = of(&[Spectrum]).takes("N").by_default("5");

        /// The parameter to vary: a built-in one, or one of your own.
        vary: Option<String> = of(&[Branch]).takes("NAME").required();
        /// Where to start, from the primary state.
        from: Option<f64> = of(&[Branch]).takes("A").required();
        /// Where to stop.
        to: Option<f64> = of(&[Branch]).takes("B").required();
        /// What happens on the curve: the branch folds, oscillations start, sloughing starts, growth turns bimodal, or cells start to flow backwards.
        event: Option<Event> = of(&[Boundary]).takes("EVENT").positional().required();

        /// The depth of a smooth dent in the foundation at t = 0.
        perturb: Option<f64> = of(&[Evolve]).takes("SIZE").by_default("0.01; with an injury or a law in time, 0");
        /// Also save the shapes over time, as a table.
        shapes: Option<PathBuf> = of(&[Evolve]).takes("FILE");
        /// Also draw them: a .gif moves, and a .png or .svg shows them side by side.
        animation: Option<PathBuf> = of(&[Evolve]).takes("PICTURE");
        /// Change the growth rate between these two arc lengths.
        injury: Option<Span> = of(&[Evolve]).takes("FROM:TO").under(Injury);
        /// What g is multiplied by there: 0 switches growth off, and 2 doubles it.
        injury_factor: Option<f64> = of(&[Evolve]).takes("FACTOR").needs("injury").by_default("0").under(Injury);
        /// When it starts.
        injury_start: Option<f64> = of(&[Evolve]).takes("TIME").needs("injury").by_default("0").under(Injury);
        /// How long it lasts.
        injury_duration: Option<f64> = of(&[Evolve]).takes("TIME").needs("injury").by_default("1").under(Injury);

        /// The arc lengths at which the cells start.
        cells: Vec<f64> = of(&[History]).takes("S,...").by_default("six, most near the base");
        /// In place of paths, give gamma, s0 and l_mu along the crypt at these times.
        times: Vec<f64> = of(&[History]).takes("T,...").excludes("cells");

        /// A sweep, a branch or a boundary, in any format.
        file: Option<TableSource> = of(&[Verify]).takes("FILE").positional().required()
            .and(Plot, "A result in any format; - is a table on standard input");
        /// How many rows to recompute, or "all".
        sample: Option<RowCount> = of(&[Verify]).takes("N").by_default("100");

        /// The column to show; a sweep with stability also has "stability" and "realistic".
        color: Option<String> = of(&[Plot]).takes("COLUMN").alias("colour");
        /// The column along the horizontal axis.
        x: Option<String> = of(&[Plot]).takes("COLUMN");
        /// The column along the vertical axis.
        y: Option<String> = of(&[Plot]).takes("COLUMN");
        /// The parameter whose values are the rows of panels.
        row: Option<String> = of(&[Plot]).takes("NAME");
        /// The parameter whose values are the columns of panels.
        col: Option<String> = of(&[Plot]).takes("NAME");
        /// Keep the rows nearest to this value; may be repeated.
        slice: Entries = of(&[Plot]).takes("NAME=VALUE");
        /// A result of `cryptrod boundary` to draw over a map; may be repeated.
        overlay: Repeated<TableSource> = of(&[Plot]).takes("FILE");
        /// Replaces the title.
        title: Option<String> = of(&[Plot]).takes("TEXT");
    }
}

/// The name of the option that declares the user's own parameters.
pub(super) const PARAM: &str = "param";

fn user_parameters() -> Declaration {
    Declaration {
        name: PARAM,
        meaning: "A parameter of your own, for any expression, with its values; may be repeated".into(),
        rules: of(SOLVING).takes("NAME=VALUES").under(Study),
        shape: Entries::SHAPE,
        is_setting: true,
        set: |request, _, value| {
            let Entries(entries) = Entries::read(value)?;
            for (place, (name, values)) in entries.iter().enumerate() {
                if entries[..place].iter().any(|(earlier, _)| earlier == name) {
                    return Err(format!("free of repeats: {name} is given twice, so write {name}=1,2"));
                }
                request.settings.set_user_parameter(name, Values::read(values.clone())?);
            }
            Ok(())
        },
        get: |request, _| {
            let entry = |(name, values): &(String, Values)| Some((name.clone(), values.written()?));
            Entries(request.settings.user_parameters.iter().filter_map(entry).collect()).written()
        },
    }
}

fn parameter(parameter: &Parameter) -> Declaration {
    // The commands about steady crypts lack those of development and recovery, whose names `evolve` has for its own.
    let is_everywhere = !parameter.yields_its_name() || parameter.is_used_by(Job::Homeostasis);
    Declaration {
        name: parameter.name(),
        meaning: parameter.help(),
        rules: of(if is_everywhere { SOLVING } else { &[Sweep, Solve] }).takes("VALUES").under(Parameters),
        shape: Shape::default(),
        is_setting: true,
        set: |request, name, value| Values::read(value).map(|values| request.settings.set_axis(name, values)),
        get: |request, name| request.settings.axes.get(name)?.written(),
    }
}

/// Any one of them switches real units on. In a sweep, lists and ranges make them axes.
fn dimensions() -> [Declaration; 6] {
    let rules = |placeholder| solving_and(Units).takes(placeholder).under(RealUnits);
    let for_signal = "For a signal whose s is in µm: the unit of length, in µm [125]";
    [
        ("cell_width", "Width of a cell, in µm [10]", rules("UM")),
        ("cell_height", "Height of a cell, in µm [15]", rules("UM")),
        (
            "crypt_size",
            "The unit of length: from the crypt's axis to its top, in µm [125]",
            rules("UM").and(Verify, for_signal),
        ),
        ("k_f", "Stiffness of the foundation relative to the rod's [0.01]", rules("RATIO").alias("kf")),
        (
            "growth_time",
            "The unit of time, in which tissue with g = 1 grows e-fold, in hours [24]",
            rules("HOURS"),
        ),
        ("relaxation_time", "The time in which the foundation relaxes, in hours [2.4]", rules("HOURS")),
    ]
    .map(|(name, meaning, rules)| Declaration {
        name,
        meaning: meaning.into(),
        rules,
        shape: Shape::default(),
        is_setting: true,
        set: |request, name, value| {
            match f64::read(value.clone()) {
                Ok(number) => {
                    request.settings.dimension_axes.remove(name);
                    request.settings.dimensions.get_or_insert_default().set(name, number);
                }
                Err(_) => request.settings.set_axis(name, Values::read(value)?),
            }
            Ok(())
        },
        get: |request, name| {
            if let Some(values) = request.settings.dimension_axes.get(name) {
                return values.written();
            }
            let value = *request.settings.dimensions?.field(name)?;
            // One is always written, since the others may all be the paper's.
            (name == "crypt_size" || value != *Dimensions::default().field(name)?)
                .then_some(Value::Number(value))
        },
    })
}

/// Every option and built-in parameter, in the order of the help.
pub(crate) fn declarations() -> &'static [Declaration] {
    static ALL: LazyLock<Vec<Declaration>> = LazyLock::new(|| {
        let mut all = Settings::declarations(true);
        all.extend(Details::declarations(false));
        all.push(user_parameters());
        all.extend(Parameter::BUILT_IN.iter().map(parameter));
        all.extend(dimensions());
        all.sort_by_key(|declaration| declaration.rules.group);
        all
    });
    &ALL
}

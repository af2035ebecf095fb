//! The model behind Python's `fit`, `labelled` and `sensitivity`.

use std::cell::RefCell;

use super::{Command, Data, Entries, Request, Session};
use crate::{Engine, Experiment, Job, Measurement, Parameter, Point, Result, Settings, TableSource};

/// A model to fit or to rank the parameters of, described by the keywords of `solve`.
#[derive(Clone)]
pub struct Model(pub Settings);

impl Model {
    /// Checks the keywords, but not yet the study: the parameters of its expressions may be still to come.
    pub fn new(keywords: Entries) -> Result<Self> {
        Request::of_keywords(Command::Solve, keywords).map(|request| Self(request.settings))
    }

    /// Reads a table of measurements.
    pub fn read(&self, source: &TableSource, name: &str) -> Result<Data> {
        Data::read(source, name, &self.0)
    }

    /// The experiment whose trials will have these columns. Any that an expression uses becomes a parameter.
    pub fn experiment(&self, columns: &[String], measurements: Vec<Measurement>) -> Result<Experiment> {
        let words = self.0.undeclared_words(&[]).into_iter().filter(|word| columns.contains(word));
        let declared = |settings: Settings, word: String| match settings.declares(&word) {
            true => settings,
            false => settings.with_param(&word, "0"),
        };
        let mut settings = words.fold(self.0.clone(), declared);
        // Giving a shedding rate frees the length of a recovery.
        let rate = Parameter::ShedRate.name();
        let frees_length = settings.job == Some(Job::Recovery) && columns.iter().any(|name| name == rate);
        if frees_length && !settings.declares(rate) && !settings.axes.contains_key(rate) {
            settings = settings.with(rate, &Point::defaults(Job::Recovery).shed_rate.to_string());
        }
        Experiment::new(&settings, measurements)
    }

    /// Runs `work` on the model's engine, and returns its warnings too.
    pub fn with_engine<T>(
        &self,
        session: &Session,
        work: impl FnOnce(&Engine) -> Result<T>,
    ) -> Result<(T, Vec<String>)> {
        let warnings = RefCell::new(Vec::new());
        let engine = session.engine(&self.0, &|warning| warnings.borrow_mut().push(warning))?;
        let result = work(&engine);
        warnings.borrow_mut().extend(session.after_work(&engine));
        Ok((result?, warnings.take()))
    }
}

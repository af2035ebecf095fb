//! When a branch has turned back for good. This is part of the primary state's definition, so both solvers share it.

/// A turn counts once the branch has gone back by this share of its parameter. One solver sees a smaller pair of
/// folds where another steps over it, so those must not decide anything.
const LEAST_RETREAT: f64 = 0.01;
/// A branch has turned back for good after this many turns in a row that get no further than an earlier one. With
/// strong inflow it gains a wrinkle at every second turn, and would wind on until the rod is crushed.
const MOST_IDLE_TURNS: usize = 12;
/// It snakes from this many on.
const SNAKING_TURNS: usize = 4;

/// Counts the turns of a branch from the values of its parameter.
#[derive(Clone, Copy, Default)]
pub(crate) struct Turns {
    /// 1 if the parameter rises at first, and otherwise -1. The other values are multiplied by it.
    heading: f64,
    is_going_back: bool,
    /// How far the branch has got since its last turn, and ever.
    extreme: f64,
    furthest: f64,
    idle: usize,
}

impl Turns {
    pub fn starting_at(value: f64, is_rising: bool) -> Self {
        let heading = if is_rising { 1.0 } else { -1.0 };
        Self { heading, extreme: heading * value, furthest: heading * value, ..Self::default() }
    }

    pub fn pass(&mut self, value: f64) {
        let value = self.heading * value;
        let retreat = if self.is_going_back { value - self.extreme } else { self.extreme - value };
        if retreat > LEAST_RETREAT * self.extreme.abs() {
            self.idle = if self.extreme > self.furthest { 0 } else { self.idle + 1 };
            self.furthest = self.furthest.max(self.extreme);
            self.is_going_back = !self.is_going_back;
            self.extreme = value;
        } else if retreat < 0.0 {
            self.extreme = value;
        }
    }

    pub fn has_turned_back_for_good(&self) -> bool {
        self.idle >= MOST_IDLE_TURNS
    }

    pub fn is_snaking(&self) -> bool {
        self.idle >= SNAKING_TURNS
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn idle_turns(path: &[f64]) -> usize {
        let mut turns = Turns::starting_at(7.0, false);
        path.iter().for_each(|length| turns.pass(*length));
        turns.idle
    }

    #[test]
    fn small_pairs_of_folds_do_not_count_and_progress_starts_the_count_afresh() {
        assert_eq!(idle_turns(&[2.0, 3.0, 2.5, 4.0, 3.5]), 3);
        assert_eq!(idle_turns(&[2.0, 2.001, 2.0, 3.0, 2.7, 2.701, 2.5, 4.0, 3.999, 4.0, 3.5]), 3);
        assert_eq!(idle_turns(&[2.0, 3.0, 2.5, 4.0, 1.9, 2.2]), 0);
    }
}

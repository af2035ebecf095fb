//! The Illinois method: false position, with the stale end's value halved so that it cannot stall.

/// A place along some line, and the value of something there.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    pub s: f64,
    pub value: f64,
}

/// Two spots of opposite sign, the newer one last.
pub(super) struct Bracket(pub [Spot; 2]);

impl Bracket {
    pub fn guess(&self) -> f64 {
        let [a, b] = self.0;
        b.s - b.value * (b.s - a.s) / (b.value - a.value)
    }

    pub fn width(&self) -> f64 {
        (self.0[1].s - self.0[0].s).abs()
    }

    pub fn narrow(&mut self, spot: Spot) {
        let [a, b] = self.0;
        self.0 = [
            if (spot.value < 0.0) == (b.value < 0.0) { Spot { value: 0.5 * a.value, ..a } } else { b },
            spot,
        ];
    }
}

/// The zero of a smooth function between two spots of opposite sign.
pub(super) fn zero_between(ends: [Spot; 2], mut function: impl FnMut(f64) -> f64) -> f64 {
    let enough = 1e-9 * (ends[0].value.abs() + ends[1].value.abs());
    let mut bracket = Bracket(ends);
    for _ in 0..12 {
        let s = bracket.guess();
        let value = function(s);
        if value.abs() <= enough {
            return s;
        }
        bracket.narrow(Spot { s, value });
    }
    bracket.0[1].s
}

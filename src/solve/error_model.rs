//! The numbers on which the promise of `ok` rests. Those that decide only the speed stand beside their algorithms.
//!
//! A *derived* number follows from the method. A *fitted* one was chosen on random points, to keep the true error below
//! its estimate. The tables in `tests/data` and the comparisons with the reference path in `tests/backends/properties.rs`
//! pin them all, and `benches/accuracy.py` measures the margin that is left. Run it after changing any.

/// Fitted: a peak of growth that stands less than this share of the tolerance above the base ties with it, so that
/// its place may jump from one mesh to the next.
pub const TIE_SHARE: f64 = 0.5;
/// Fitted: below this share it is round-off, and the peak is the base itself.
pub const FLAT_SHARE: f64 = 0.1;
/// Derived: the four samples of a piece lie up to 0.34 of it apart, and a feature must hold more than one.
pub const PIECE_IN_FEATURES: f64 = 2.0;

/// What a correction leaves behind.
pub mod newton {
    /// Fitted: the Jacobian leaves out the motion of kinks, and is right to this share.
    const JACOBIAN_ERROR: f64 = 0.005;
    /// Fitted: the quadratic terms in the shape and the stress, in those times the forces, and in the forces times the flux.
    const SHAPE_CURVATURE: f64 = 10.0;
    const FORCE_CURVATURE: f64 = 2.0;
    pub const FLUX_CURVATURE: f64 = 0.3;
    /// Fitted: two corrections can fall fast by chance, so the next is believed to beat its expectation by no more.
    pub const LEAST_SHARE_OF_EXPECTED: f64 = 0.1;
    /// Derived: the share of the tolerance that Newton's method may leave. It counts in the error, so the mesh has the rest.
    pub const TOLERANCE_SHARE: f64 = 0.5;

    /// The next correction as a share of this one.
    pub fn expected_contraction(size: f64, force_norm: f64) -> f64 {
        JACOBIAN_ERROR + SHAPE_CURVATURE * size + FORCE_CURVATURE * force_norm
    }
}

/// A steady state. Its estimate is the whole change from the mesh before, which is some ten times the error that is
/// left, plus bounds on what two meshes can share.
pub mod steady {
    /// Fitted: the first mesh is made for a few parts in 10⁵, and agrees with the next to less than this only by luck.
    const LEAST_FIRST_CHANGE: f64 = 5e-6;
    /// Derived: 1.5 times the segments at order seven gain a factor of 17, of which this much is believed.
    const MOST_GAIN: f64 = 10.0;
    /// Fitted: a trough lies between the nodes, where a finer mesh gains less.
    pub const TROUGH_DISTRUST: f64 = 2.0;
    /// Fitted: the round-off of a solution, in units of the precision's epsilon.
    pub const ROUND_OFF: f64 = 8.0;
    /// Fitted: round-off in the speed of the cells, in units of the precision.
    pub const FLOW_ROUND_OFF: f64 = 4.0;
    /// Fitted: two peaks are equally high if they differ by less than this share of the tolerance.
    pub const EQUAL_PEAKS_SHARE: f64 = 1e-3;
    /// Derived: a mesh that misses less than this share of the tolerance has seen all of a law. What it missed still counts.
    pub const SEEN_SHARE: f64 = 0.2;
    /// Fitted: a law that has its own shape in s is integrated in pieces of at most this length, times s beyond s = 1.
    pub const LONGEST_PIECE: f64 = 0.02;
    /// Derived: between the nodes, the error of four-stage Gauss collocation falls with this power of a segment's length.
    const PROFILE_ORDER: i32 = 5;
    /// Fitted: how many times more error than that order predicts a finer mesh is taken to have left.
    const PROFILE_DISTRUST: f64 = 4.0;
    /// Fitted: a guess between neighbours that needs a larger correction is no proof that the state lies between theirs.
    /// It is a third of what a step of continuation aims at.
    pub const LARGEST_FIRST_CORRECTION: f64 = 0.02;
    /// Fitted: the largest stress, where feedback still acts, in units of the stress by which corrections are scaled.
    const STRESS_RANGE: f64 = 3.0;
    /// Fitted: feedback away from the base is weighted down, since it acts on a short stretch.
    const DISTANT_FEEDBACK_SHARE: f64 = 0.5;

    /// The least change that is believed between the last two of so many meshes.
    pub fn least_change(meshes: usize) -> f64 {
        LEAST_FIRST_CHANGE / MOST_GAIN.powi(meshes as i32 - 2)
    }

    /// The share of a profile's change that is left in a segment this many times as long as the coarser mesh's.
    pub fn left_in_profile(length_ratio: f64) -> f64 {
        (PROFILE_DISTRUST * length_ratio.powi(PROFILE_ORDER)).min(1.0)
    }

    /// How much feedback magnifies a relative error of the stress in the growth rate.
    pub fn gain(feedback_at_base: f64, largest_feedback: f64) -> f64 {
        1.0 + STRESS_RANGE * feedback_at_base.max(DISTANT_FEEDBACK_SHARE * largest_feedback)
    }

    /// Fitted: what growth that is missed at a kink does to the results. A long crypt is more sensitive to its flow, and
    /// a runaway flow magnifies whatever starts it.
    pub fn leverage(l: f64, sloughing: f64) -> f64 {
        (0.5 * l).max(1.0) * sloughing.abs().max(1.0)
    }
}

/// Eigenvalues and their count.
pub mod spectrum {
    /// Derived: close to a double root, a finer mesh gains only the square root of its usual factor.
    pub const DOUBLE_ROOT_DISTRUST: f64 = 2.0;
    /// Fitted: the roots of a state that needed more than two meshes converge slowly, above all near a stagnation point.
    pub const ROUGH_STATE_DISTRUST: f64 = 5.0;
    /// Fitted, as a multiple of ρ: a faster instability is close to elastic buckling, where f32 can move it by several
    /// times the tolerance on every mesh.
    pub const LARGEST_F32_ROOT: f64 = 1.0;
    /// Derived: a step of phase between samples of a contour must stay well below π, or its sign is in doubt.
    pub const LARGEST_PHASE_STEP: f64 = 2.0;
    /// Fitted: the most by which a step of the whole logarithm may differ from what its neighbours predict. A zero that
    /// hides between samples breaks this rule.
    pub const LARGEST_SURPRISE: f64 = 1.0;
    /// Derived, for a point that borrows its neighbour's contour. The square root of an interval's surprise is about its
    /// length over the distance to the nearest root that is not divided out. The samples that the point takes are so
    /// many of those distances apart, and no interval counts for less than the least.
    pub const NEARNESS_BETWEEN_SAMPLES: f64 = 3.0;
    pub const LEAST_NEARNESS: f64 = 0.4;
    /// Derived: a root that moves from there to the contour changes the logarithm of the quotient at the nearest of those
    /// samples by 0.4 or more, so the steps of that logarithm must differ by less.
    pub const LARGEST_BEND: f64 = 0.25;
    /// Derived: a root that has crossed turns the quotient by π, which no steps this short can hide.
    pub const LARGEST_STEP: f64 = 1.0;
    /// Derived: at all of the neighbour's samples, the quotient may add this much to the surprises that the neighbour has
    /// resolved. Their sum then stays well below the π that a zero between two samples gives.
    pub const LARGEST_QUOTIENT_SURPRISE: f64 = 0.6 * LARGEST_SURPRISE;
    /// Fitted: no mesh moves a root by this share of max(1, |σ|). One that is further than that from the axis and from
    /// the leading root need not be confirmed.
    pub const CLEAR_MARGIN: f64 = 0.05;
    /// Derived: a move by this share is far within that margin. A secant step so short has settled a root that need not
    /// be confirmed, and roots that one mesh moves so little need not be counted again on the next.
    pub const SLIGHT_MOVE: f64 = 0.1 * CLEAR_MARGIN;
    /// Derived: a secant step that is this share of the tolerance leaves far less than that.
    pub const SETTLED_SHARE: f64 = 0.5;
}

/// Growth on a line, after Richardson extrapolation.
pub mod line {
    use crate::model::Job;

    /// Derived: the share of the tolerance by which g between the cells may pass the extremes that they found. The
    /// factors below leave that much free.
    pub const UNSEEN_EXTREME_SHARE: f64 = 0.2;
    /// Fitted: a user's own shape in s is looked at in at least so many places, and in so many within its narrowest feature.
    pub const AUDITED_PLACES: f64 = 257.0;
    pub const PLACES_IN_FEATURE: f64 = 2.0;
    /// Derived: the share of the tolerance that round-off may take. It counts in the error, so the levels have the rest.
    pub const ROUND_OFF_SHARE: f64 = 0.5;
    /// Fitted: steps and bumps in s pass through the cells, and left up to 1.7 times the estimate on random laws.
    pub const USER_SHAPE_SAFETY_FACTOR: f64 = 2.0;
    /// Fitted: the same while a feature spans fewer than so many even cells, and so converges in no order yet.
    pub const UNRESOLVED_SAFETY_FACTOR: f64 = 5.0;
    pub const RESOLVING_CELLS: f64 = 2.0;
    /// Fitted: cells that pass a narrow feature of the material within a few steps left up to 3.5 times the estimate,
    /// with errors that several levels shared. So the first estimate has at least so many even cells in the feature, and
    /// so many steps in the time that unit speed takes to cross it. Cells move at about a fifth of that speed.
    pub const CELLS_IN_MATERIAL_FEATURE: f64 = 1.0;
    pub const STEPS_IN_MATERIAL_FEATURE: f64 = 0.5;
    /// Fitted: such a feature gets the safety factor that a law's own shape does, until it spans so many even cells. No error was then
    /// above 0.7 of its estimate on 900 random steps, bumps, kinks and smooth profiles.
    pub const SMOOTH_MATERIAL_CELLS: f64 = 6.0;
    /// Fitted: a feature that a law has only for a while must span so many even cells, since no audit sees it.
    pub const CELLS_IN_PASSING_FEATURE: f64 = 3.0;
    /// Derived: the finest cells and steps sample a bump of the law in the stress at least so often, and so cannot pass
    /// one that would stop growth.
    pub const SAMPLES_IN_STRESS_BUMP: f64 = 2.0;
    /// Fitted: with a delay, g is flat to round-off in f32 around a peak beyond this place, where the signal has died out.
    pub const FLAT_TOP: f64 = 0.9;
    /// Fitted: an error of second order falls by little more than this each time that cells and steps are halved.
    const MOST_GAIN: f64 = 4.5;
    /// Fitted: the round-off of the stress, and the most that each step adds to it, in units of epsilon over S.
    const ROUND_OFF: f64 = 8.0;
    const MOST_ROUND_OFF_EACH_STEP: f64 = 3.0;

    /// What may be left after extrapolation. Kinks that pass through cells leave errors that follow no order, and more
    /// so within a stiff step.
    #[derive(Clone, Copy)]
    pub struct Remainder {
        /// The share of the change between two extrapolations.
        mismatch: f64,
        /// The share of the change between the last two levels, and what each unit of stiffness up to a limit adds to it.
        plain: f64,
        per_stiffness: f64,
        most_stiffness: f64,
    }

    // Fitted to 2,000 random lines, so that no error was above 0.8 of its estimate.
    pub const AT_ENDS: Remainder =
        Remainder { mismatch: 0.8, plain: 0.28, per_stiffness: 0.35, most_stiffness: 0.4 };
    pub const AT_EXTREMES: Remainder = Remainder { plain: 0.6, per_stiffness: 1.1, ..AT_ENDS };
    pub const OF_GAMMA: Remainder = Remainder { plain: 0.3, per_stiffness: 1.5, ..AT_ENDS };
    /// A sample may lie on a moving front, where it converges worst.
    pub const IN_PROFILE: Remainder =
        Remainder { mismatch: 1.5, plain: 1.1, per_stiffness: 3.0, most_stiffness: 1.1 };

    impl Remainder {
        /// `stiffness` is the finest step times the rate at which feedback relaxes the stress.
        pub fn error(self, between_extrapolations: f64, between_levels: f64, stiffness: f64) -> f64 {
            let share = self.plain + self.per_stiffness * stiffness.min(self.most_stiffness);
            (self.mismatch * between_extrapolations).max(share * between_levels)
        }
    }

    /// Fitted: what a stress that the cells miss of a material does to the results. Feedback magnifies it in g, but also
    /// relaxes it.
    pub fn unseen_material_error(stress: f64, feedback: f64) -> f64 {
        stress * feedback.max(1.0).sqrt()
    }

    /// Fitted: how much of an extended line's `error` is held against the levels after it. A level that misses a thin
    /// layer says nothing about them, whether it is the coarsest alone or the error is far beyond the tolerance.
    pub fn believed_error(error: f64, without_coarsest: f64, tol: f64) -> f64 {
        const WITHOUT_COARSEST_FACTOR: f64 = 2.0;
        const UNRESOLVED_TOLERANCES: f64 = 20.0;
        const LEAST_TOLERANCES: f64 = 2.0;
        let is_unresolved = error > UNRESOLVED_TOLERANCES * tol.max(Job::Growth.default_tolerance());
        let shown = if is_unresolved { 0.0 } else { WITHOUT_COARSEST_FACTOR * without_coarsest };
        error.min(shown.max(LEAST_TOLERANCES * tol))
    }

    /// The least that is believed of a level this many times as fine as one with `error`.
    pub fn least_after(error: f64, refinement: f64) -> f64 {
        error / refinement.powf(MOST_GAIN.log2())
    }

    /// The stress is the strain over S, and feedback multiplies its round-off. Each step also loses the last digits of a
    /// small increment, which adds up and looks to the extrapolation like convergence.
    pub fn round_off(epsilon: f64, stretchability: f64, feedback: f64, steps: usize) -> f64 {
        let gain = feedback.max(1.0);
        let each_step = (0.5 * gain.sqrt()).min(MOST_ROUND_OFF_EACH_STEP);
        epsilon * (ROUND_OFF * gain + each_step * steps as f64) / stretchability.min(1.0)
    }
}

/// A crypt in time. Its estimate is the whole change from the run before, which is two to three times the error that is
/// left.
pub mod in_time {
    use crate::model::Job;

    /// Derived: each run has at least so many times the segments of the last, and this share of its error in each step.
    /// At order three in time that leaves 0.3 of the global error.
    pub const MORE_SEGMENTS: f64 = 1.3;
    pub const LESS_STEP_ERROR: f64 = 0.2;
    const LEFT_SHARE: f64 = 0.3;
    /// Fitted: a far coarser run says little about how much more is needed, so no run makes more such cuts than this.
    const LONGEST_STRIDE: f64 = 3.0;
    /// Fitted: a stress that keeps passing through a kink leaves errors that follow no order, and three runs that agreed
    /// were up to 2.5 times as far out as they showed.
    pub const SWINGING_SAFETY_FACTOR: f64 = 3.0;
    /// Fitted: the first meshes do not resolve a feature of the material that is narrower than this.
    pub const NARROW_MATERIAL: f64 = 0.1;
    /// Fitted: the share of a step's allowed error that Newton's method may leave.
    pub const NEWTON_SHARE: f64 = 0.15;
    /// Fitted: nothing damps an error in where the cells came from, so it may be only this share of that of a step.
    pub const TRACER_SHARE: f64 = 0.1;
    /// Fitted: below either of these, f32 cannot follow the onset of buckling.
    pub const LEAST_F32_STRETCHABILITY: f64 = 1e-5;
    pub const LEAST_F32_IMPERFECTION: f64 = 1e-5;
    /// Fitted: the round-off in the difference between a step and its guess, in θ and in units of epsilon.
    pub const ROUND_OFF_ANGLE: f64 = 30.0;
    /// Derived: a dent that fades may grow again. Each run follows it down by this factor more than the last did.
    pub const DECAY_FOLLOWED: f64 = 1e-4;
    /// Derived: a disturbance is followed to relative accuracy until it is well below the threshold of recovery.
    pub const DISTURBANCE_FOLLOWED: f64 = 0.03;
    /// Fitted: a rush of cells in at the top can run away on a coarser mesh than this, and stay finite on a finer one.
    pub const LEAST_SNAP_SEGMENTS: usize = 64;
    /// Fitted: so it may once cells come in this fast. Two runs must then agree on the peak of the rush to this share.
    pub const RUSHING_FLUX: f64 = 4.0;
    pub const RUSH_AGREEMENT: f64 = 0.1;
    /// Fitted: a rod is snapping if it is stuck at this speed. At a fold the speed grows without bound, and no growth is
    /// so fast.
    pub const SNAPPING_SPEED: f64 = 20.0;
    /// Fitted: in f32, a flatter rod than this may be stuck on round-off as it buckles.
    pub const SNAPPING_ANGLE: f64 = 0.02;
    /// Fitted: a rod that is squeezed further than this is stuck because it is being crushed.
    pub const LEAST_SNAPPING_STRETCH: f64 = 0.2;
    /// Derived: steps that turn a growing mode by no more than this angle follow it, even while round-off hides it.
    pub const LONGEST_PHASE_STEP: f64 = 0.5;
    /// Fitted: the step tolerance suits a run in which a mode turns by this angle. Errors add up over a longer one.
    pub const USUAL_PHASE: f64 = 10.0;
    /// Derived: the formula of order three lets a growing mode grow while a step turns it by less than this angle.
    pub const LONGEST_UNDAMPED_PHASE: f64 = 1.9;
    /// Fitted: in a crypt that may oscillate, errors in θ count against the motion in this time, if that is less than θ.
    /// The first run then follows an oscillation of any size in ten steps a period.
    pub const MOTION_TIME: f64 = 30.0;
    /// Derived: a slower crypt is at rest. If it stays so for this long, no mode grows faster than 0.01.
    pub const RESTING_SPEED: f64 = 1e-5;
    pub const RESTING_TIME: f64 = 500.0;
    /// Fitted: a crypt that has slowed down may have a growing mode if it gets this many times as fast again.
    pub const SPEEDING_UP: f64 = 4.0;
    /// Fitted: a crypt that takes longer than this to get moving from rest was not pushed.
    pub const SLOW_WAKING: f64 = 5.0;
    /// Fitted: no smaller angle is followed to relative accuracy while the eigenvalues are not known.
    pub const LEAST_MOTION: f64 = 1e-6;
    /// Derived: eigenvalues only choose the steps, for which two digits are enough.
    pub const SPECTRUM_TOLERANCE: f64 = 1e-3;
    /// Fitted: any two early snaps are close in time, so before this time their gap counts relative to it.
    const EARLY_SNAP: f64 = 0.05;
    /// Fitted: after this time, the last steps before a snap are a negligible share of it.
    pub const LATE_SNAP: f64 = 5.0;
    /// Fitted: a load that has fallen by less than this share of the tolerance has not peaked.
    pub const LEAST_FALL_SHARE: f64 = 0.25;
    /// Fitted: two peaks so many tolerances apart in time, with loads that tie, lie on one plateau.
    pub const PLATEAU_WIDTH: f64 = 20.0;

    /// Fitted: by how much a step of the first run may differ from its guess, so that this run is about within `tol`.
    pub fn step_tolerance(job: Job, tol: f64) -> f64 {
        let at_default = if job == Job::Recovery { 1e-2 } else { 2e-3 };
        // Errors add up over the steps, whose number goes as the fourth root.
        at_default * (tol / job.default_tolerance()).powf(4.0 / 3.0).min(2.0)
    }

    /// Derived: a step's error goes as the fourth power of its length, and within a bump it counts against that bump.
    pub fn steps_across_bump(step_tolerance: f64) -> f64 {
        step_tolerance.powf(-0.25)
    }

    /// The gap between two runs' times of a snap, on the scale of the tolerance.
    pub fn snap_change(t: f64, other: f64) -> f64 {
        if t == other { 0.0 } else { (t - other).abs() / t.max(1.0).min(t / EARLY_SNAP) }
    }

    /// Derived: the change to expect after one of this size, which `stride` cuts of the steps' error made.
    pub fn left_after(change: f64, stride: f64) -> f64 {
        change * LEFT_SHARE.powf(stride)
    }

    /// Derived: the cuts that bring the next run so close that one more should agree with it.
    pub fn next_stride(foreseen: f64, tol: f64) -> f64 {
        if foreseen.is_finite() {
            (0.8 * tol / foreseen).log(LEFT_SHARE).clamp(1.0, LONGEST_STRIDE)
        } else {
            1.0
        }
    }

    /// Fitted: the error indicator at which a segment is good to about the default tolerance. Each run gains as much on
    /// it as `MORE_SEGMENTS` does at order four.
    pub fn indicator(job: Job, tol: f64, run: usize) -> f64 {
        0.03 * (tol / job.default_tolerance()).sqrt() / MORE_SEGMENTS.powi(4 * run as i32)
    }

    /// Fitted: the round-off in the difference between a step and its guess, for each unit of round-off in the stored
    /// foundation. The springs turn that into a stress, and the rod follows it in waves of wavenumber k^¼.
    pub fn stress_noise(k: f64) -> f64 {
        0.5 * k
    }

    pub fn angle_noise(k: f64) -> f64 {
        ROUND_OFF_ANGLE * k.sqrt().sqrt()
    }

    /// Fitted: the next correction as a share of this one, given its size and how many segments it carries the foundation.
    pub fn expected_contraction(size: f64, carried: f64) -> f64 {
        (0.02 + 20.0 * size + carried).min(1.0)
    }
}

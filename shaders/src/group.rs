//! Calls, and the groups in which they run side by side: one SIMD vector's lanes, or one workgroup.

use super::records::Parameters;
use super::{Kernel, Packed, Reader, Record};
use crate::Float;

const BUILT_IN_QUADS: usize = std::mem::offset_of!(Parameters, user).div_ceil(size_of::<[f64; 4]>());

/// The arguments of one kernel.
pub trait Stage {
    fn kernel(&self) -> Kernel;
    fn write(&self, into: &mut Packed);
}

/// Arguments with a list after them.
impl<S: Stage, R: Record> Stage for (S, &[R]) {
    fn kernel(&self) -> Kernel {
        self.0.kernel()
    }

    fn write(&self, into: &mut Packed) {
        self.0.write(into);
        self.1.iter().for_each(|record| into.push(record));
    }
}

/// Some kernels that run one after another for one member. Their replies come back together.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    /// Segments, or quads of cells.
    pub size: usize,
    /// Time steps on a line, and tangents in shooting.
    pub steps: usize,
    /// None, the member's own, or those and the nearby ones of a tangent.
    pub parameters: &'a [Parameters],
    pub stages: &'a [&'a dyn Stage],
}

/// A list of up to sixteen kernels, one in each byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Program(u128);

impl Program {
    pub fn kernels(self) -> impl Iterator<Item = Kernel> {
        self.0
            .to_be_bytes()
            .into_iter()
            .filter_map(|code| Some(Kernel::ALL[usize::from(code.checked_sub(1)?)]))
    }
}

/// What the members of one group have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Launch {
    pub program: Program,
    pub size: usize,
    pub steps: usize,
    parameter_quads: usize,
}

impl Launch {
    /// The parameters that few calls need come last, and are left out unless `needs_all_parameters`.
    #[inline]
    pub fn of(call: &Call, needs_all_parameters: bool) -> Self {
        let program =
            Program(call.stages.iter().fold(0, |codes, stage| codes << 8 | (stage.kernel() as u128 + 1)));
        let parameter_quads = match call.parameters.len() {
            1 if !needs_all_parameters => BUILT_IN_QUADS,
            sets => sets * Parameters::QUADS,
        };
        Self { program, size: call.size, steps: call.steps, parameter_quads }
    }

    pub fn kernels(self) -> impl Iterator<Item = Kernel> {
        self.program.kernels()
    }

    /// Each kernel, with where its parts of a member's arguments and reply start.
    pub fn stages(self) -> impl Iterator<Item = StagePlace> {
        let mut arguments_at = self.parameter_quads;
        let mut reply_at = 0;
        self.kernels().map(move |kernel| {
            let place = StagePlace { kernel, arguments_at, reply_at };
            arguments_at += kernel.specification().arguments.at(self.size, self.steps);
            reply_at += kernel.specification().reply.at(self.size, self.steps);
            place
        })
    }

    pub fn scratch_quads(self) -> usize {
        self.kernels()
            .map(|kernel| kernel.specification().scratch.at(self.size, self.steps))
            .max()
            .unwrap_or(0)
    }
}

pub struct StagePlace {
    pub kernel: Kernel,
    pub arguments_at: usize,
    pub reply_at: usize,
}

/// Members of one launch. Each is packed as it joins, while its numbers are still in the cache.
pub struct Group {
    pub launch: Launch,
    /// The quads of each member.
    pub argument_quads: usize,
    pub reply_quads: usize,
    members: usize,
    /// The arguments, and after a run the replies, one member after another.
    pub quads: Packed,
}

impl Group {
    pub fn new(launch: Launch, precision: Float, lanes: usize) -> Self {
        Self::in_memory(launch, Packed::with_capacity(precision, 0), lanes)
    }

    /// An empty group in the memory of an earlier one.
    pub fn in_memory(launch: Launch, mut quads: Packed, lanes: usize) -> Self {
        let mut argument_quads = launch.parameter_quads;
        let mut reply_quads = 0;
        for specification in launch.kernels().map(Kernel::specification) {
            argument_quads += specification.arguments.at(launch.size, launch.steps);
            reply_quads += specification.reply.at(launch.size, launch.steps);
        }
        quads.clear_for(lanes * argument_quads.max(reply_quads));
        Self { launch, argument_quads, reply_quads, members: 0, quads }
    }

    #[expect(clippy::len_without_is_empty, reason = "a group is made for its first member")]
    #[inline]
    pub fn len(&self) -> usize {
        self.members
    }

    #[inline]
    pub fn push(&mut self, call: &Call) {
        match call.parameters {
            [own] if self.launch.parameter_quads == BUILT_IN_QUADS => {
                self.quads.push_leading(own, BUILT_IN_QUADS)
            }
            sets => sets.iter().for_each(|parameters| self.quads.push(parameters)),
        }
        call.stages.iter().for_each(|stage| stage.write(&mut self.quads));
        self.members += 1;
        assert_eq!(
            self.quads.quad_count(),
            self.members * self.argument_quads,
            "a list does not fit {:?}",
            self.launch
        );
    }

    /// A member's reply, once a device has run the group. Zeros mean that nothing was computed.
    #[inline]
    pub fn reply(&self, member: usize) -> Reader<'_> {
        self.quads.reader(member * self.reply_quads)
    }
}

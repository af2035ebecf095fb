//! Runs one fixed stage for a whole table of rows: every row packs its calls, all run together, and every row judges
//! its replies. A row is plain data, so this costs the host far less for each point than a future does.

use super::kernels::Kernels;
use crate::backend::{Call, Group, Launch, Packed, Reader, Stage, float, parameters};
use crate::model::Point;
use crate::{Interrupt, Result};

/// The calls of one stage. Its memory serves one stage after another.
pub(super) struct Calls<'a> {
    pub kernels: Kernels<'a>,
    lanes: usize,
    groups: Vec<Group>,
    /// The groups that have room, at most one for each launch.
    filling: Vec<(Launch, u32)>,
    /// Where each call went, in the order of the calls.
    members: Vec<Member>,
    /// The rows that made calls, each with the count of all calls up to its last.
    callers: Vec<(u32, u32)>,
    spare_memory: Vec<Packed>,
}

#[derive(Clone, Copy)]
struct Member {
    group: u32,
    lane: u32,
}

/// The replies to one row's calls, in their order.
pub(super) struct Replies<'calls> {
    groups: &'calls [Group],
    members: std::slice::Iter<'calls, Member>,
}

impl<'calls> Replies<'calls> {
    #[inline]
    pub fn next(&mut self) -> Reader<'calls> {
        let member = self.members.next().expect("a row reads no more replies than it made calls");
        self.groups[member.group as usize].reply(member.lane as usize)
    }
}

impl<'a> Calls<'a> {
    pub fn new(kernels: Kernels<'a>) -> Self {
        Self {
            kernels,
            lanes: kernels.queue().lanes,
            groups: Vec::new(),
            filling: Vec::new(),
            members: Vec::new(),
            callers: Vec::new(),
            spare_memory: Vec::new(),
        }
    }

    #[inline]
    pub fn add(&mut self, call: &Call) {
        let launch = self.kernels.executor.launch_of(call);
        let found = self.filling.iter().position(|(filling, _)| *filling == launch);
        let place = found.unwrap_or_else(|| self.open_group(launch));
        let index = self.filling[place].1;
        let group = &mut self.groups[index as usize];
        self.members.push(Member { group: index, lane: group.len() as u32 });
        group.push(call);
        if group.len() == self.lanes {
            self.filling.swap_remove(place);
        }
    }

    /// The usual call: with one point's parameters, and no steps.
    #[inline]
    pub fn call(&mut self, size: usize, point: &Point, stages: &[&dyn Stage]) {
        self.add(&Call {
            size,
            steps: 0,
            parameters: &[parameters::of(self.kernels.growth(), point)],
            stages,
        });
    }

    fn open_group(&mut self, launch: Launch) -> usize {
        let fresh = || Packed::with_capacity(float(self.kernels.precision()), 0);
        let memory = self.spare_memory.pop().unwrap_or_else(fresh);
        self.filling.push((launch, self.groups.len() as u32));
        self.groups.push(Group::in_memory(launch, memory, self.lanes));
        self.filling.len() - 1
    }

    /// Lets every row `send` its calls, runs them, and lets each row that made any `judge` their replies.
    pub fn run_stage<Row>(
        &mut self,
        rows: &mut [Row],
        mut send: impl FnMut(&mut Row, &mut Self),
        mut judge: impl FnMut(&mut Row, &mut Replies),
    ) -> Result<()> {
        Interrupt::check_current()?;
        for (index, row) in rows.iter_mut().enumerate() {
            let before = self.members.len();
            send(row, self);
            if self.members.len() > before {
                self.callers.push((index as u32, self.members.len() as u32));
            }
        }
        if self.groups.is_empty() {
            return Ok(());
        }
        self.kernels.queue().run_groups(&mut Vec::from_iter(&mut self.groups))?;
        let mut first = 0;
        for (index, end) in self.callers.drain(..) {
            let members = self.members[first..end as usize].iter();
            judge(&mut rows[index as usize], &mut Replies { groups: &self.groups, members });
            first = end as usize;
        }
        self.spare_memory.extend(self.groups.drain(..).map(|group| group.quads));
        self.filling.clear();
        self.members.clear();
        Ok(())
    }
}

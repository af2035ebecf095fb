//! The kernel calls that wait for one device.

use std::cell::{OnceCell, RefCell};
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

use super::scratch::Scratch;
use crate::Result;
use crate::backend::{Device, Group, Launch, Quad};

/// Where a group's outputs arrive.
struct Delivery {
    done: OnceCell<Group>,
    /// Who waits for each member.
    wakers: RefCell<Vec<Option<Waker>>>,
}

/// One member's output, to be awaited.
pub(super) struct Reply {
    delivery: Rc<Delivery>,
    member: usize,
}

impl Future for Reply {
    type Output = Scratch<Quad>;

    fn poll(self: Pin<&mut Self>, context: &mut Context) -> Poll<Scratch<Quad>> {
        if let Some(group) = self.delivery.done.get() {
            let mut output = Scratch::empty();
            group.read_output(self.member, &mut output);
            return Poll::Ready(output);
        }
        self.delivery.wakers.borrow_mut()[self.member] = Some(context.waker().clone());
        Poll::Pending
    }
}

pub(super) struct Queue {
    device: Box<dyn Device>,
    /// At most one for each launch.
    filling: Vec<(Group, Rc<Delivery>)>,
    full: Vec<(Group, Rc<Delivery>)>,
}

impl Queue {
    pub fn new(device: Box<dyn Device>) -> Self {
        Self { device, filling: Vec::new(), full: Vec::new() }
    }

    /// `join` adds one member to a group of this launch.
    pub fn add(&mut self, launch: Launch, join: impl FnOnce(&mut Group)) -> Reply {
        let lanes = self.device.lanes(launch.precision);
        let place = self.filling.iter().position(|(group, _)| group.launch == launch).unwrap_or_else(|| {
            let delivery = Delivery { done: OnceCell::new(), wakers: RefCell::new(vec![None; lanes]) };
            self.filling.push((Group::new(launch, lanes), Rc::new(delivery)));
            self.filling.len() - 1
        });
        let (group, delivery) = &mut self.filling[place];
        let reply = Reply { delivery: Rc::clone(delivery), member: group.len() };
        join(group);
        if group.len() == lanes {
            self.full.push(self.filling.swap_remove(place));
        }
        reply
    }

    /// Runs the newest full group, whose members are the likeliest to be in the cache.
    /// Like the two below, it tells whether there was anything to run.
    pub fn run_full(&mut self) -> Result<bool> {
        self.run_from(self.full.len().saturating_sub(1))
    }

    /// Runs the fullest of the groups that are not full. The others may yet be joined by what that sets going.
    pub fn run_fullest(&mut self) -> Result<bool> {
        let fullest = (0..self.filling.len()).max_by_key(|place| self.filling[*place].0.len());
        self.full.extend(fullest.map(|place| self.filling.swap_remove(place)));
        self.run_full()
    }

    pub fn run_all(&mut self) -> Result<bool> {
        self.full.append(&mut self.filling);
        self.run_from(0)
    }

    fn run_from(&mut self, first: usize) -> Result<bool> {
        if self.full.is_empty() {
            return Ok(false);
        }
        self.device.run(&mut Vec::from_iter(self.full[first..].iter_mut().map(|(group, _)| group)))?;
        for (group, delivery) in self.full.drain(first..) {
            delivery.done.get_or_init(|| group);
            delivery.wakers.take().into_iter().flatten().for_each(Waker::wake);
        }
        Ok(true)
    }
}

//! The `sealed` protocol: an accelerated iteration, with a pad on whatever reaches the leader.

mod follower;
mod iteration;
mod leader;
mod pads;
mod relay;
mod seed;

pub(crate) use follower::follow;
pub(crate) use leader::lead;

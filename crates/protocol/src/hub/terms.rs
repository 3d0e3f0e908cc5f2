//! What the hub and every agent have agreed on, and the times that follow from it.

use std::collections::HashMap;

use blindfix_network::limits::FINEST_RELATIVE_TOLERANCE;
use blindfix_network::limits::check_bound;
use blindfix_network::{Error, check_axes};

use crate::digest::Digest;
use crate::refusal::check_tolerance;

/// A time or a span of time, in whole nanoseconds.
pub type Nanos = i64;
/// One second.
pub const SECOND: Nanos = 1_000_000_000;

const SHORTEST_PERIOD: Nanos = SECOND / 1000;
const LONGEST_PERIOD: Nanos = 366 * 86_400 * SECOND;
/// A word's unit is the largest power of two up to the tolerance over 2 to this power.
const GUARD_BITS: i32 = 18;

/// The present, on two clocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Now {
    /// Since 1970. It may be wrong, and may step.
    pub wall: Nanos,
    /// Since any start. It never steps, and counts suspend.
    pub steady: Nanos,
}

/// When epochs happen. Epoch k describes the instant k periods after the start of 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period {
    /// The time between two instants.
    pub length: Nanos,
    /// How long after an instant the agents send.
    pub lag: Nanos,
}

impl Period {
    /// The instant that an epoch describes.
    pub fn instant(&self, epoch: u64) -> Nanos {
        Nanos::try_from(epoch).map_or(Nanos::MAX, |epoch| epoch.saturating_mul(self.length))
    }

    /// When the agents send for an epoch.
    pub fn due(&self, epoch: u64) -> Nanos {
        self.instant(epoch).saturating_add(self.lag)
    }

    /// The last epoch that is due by this time.
    pub fn last_due(&self, wall: Nanos) -> u64 {
        (wall.saturating_sub(self.lag) / self.length)
            .max(0)
            .cast_unsigned()
    }

    /// How long before and after it is due an epoch is open.
    pub fn window(&self) -> Nanos {
        self.length.max(SECOND)
    }

    /// Refuses a period or a lag that no network can have.
    pub fn check(&self) -> Result<(), Error> {
        if !(SHORTEST_PERIOD..=LONGEST_PERIOD).contains(&self.length) {
            return Err(Error::new("the period must be from 0.001 s to a year"));
        } else if !(0..=LONGEST_PERIOD).contains(&self.lag) {
            return Err(Error::new("the lag must be from 0 s to a year"));
        }
        Ok(())
    }
}

/// The terms of a hub graph. Keys and streams are bound to all of them.
#[derive(Clone, Debug, PartialEq)]
pub struct HubTerms {
    /// A random identifier, which sets this network apart from all others.
    pub network: [u8; 16],
    /// How many numbers each reading has.
    pub axes: usize,
    /// The unit of the values, if the graph says.
    pub unit: Option<String>,
    /// How close to the optimum every estimate must be.
    pub tolerance: f64,
    /// The limit on the size of every reading and anchor value.
    pub bound: f64,
    /// Without one, the hub numbers the runs and asks for each.
    pub period: Option<Period>,
}

impl HubTerms {
    /// The largest bound that a tolerance allows, which is also the default.
    pub fn widest_bound(tolerance: f64) -> f64 {
        tolerance / FINEST_RELATIVE_TOLERANCE
    }

    /// Refuses terms that cannot be kept.
    pub fn check(&self) -> Result<(), Error> {
        check_axes(self.axes)?;
        check_bound(self.bound)?;
        check_tolerance(self.tolerance, self.bound).map_err(|why| Error::new(why.to_string()))?;
        if !self.word_unit().is_normal() {
            return Err(Error::new(
                "the tolerance is vanishingly small; use another unit",
            ));
        }
        self.period.as_ref().map_or(Ok(()), Period::check)
    }

    /// What 1 in a word stands for.
    pub fn word_unit(&self) -> f64 {
        libm::scalbn(1.0, libm::ilogb(self.tolerance) - GUARD_BITS)
    }

    /// The hash that parties compare, and sign with their keys.
    pub fn digest(&self) -> [u8; 32] {
        let Period { length, lag } = self.period.unwrap_or(Period { length: 0, lag: 0 });
        let mut digest = Digest::new("hub terms");
        digest.bytes(self.network).integer(self.axes as u64);
        digest.bytes(self.unit.as_deref().unwrap_or_default());
        digest.number(self.tolerance).number(self.bound);
        digest
            .integer(length.cast_unsigned())
            .integer(lag.cast_unsigned());
        digest.finish()
    }
}

/// The agents' names with their identities' fingerprints, in the graph's order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Roster {
    entries: Vec<(String, [u8; 32])>,
    places: HashMap<String, usize>,
}

impl Roster {
    /// The names must differ.
    pub fn new(entries: Vec<(String, [u8; 32])>) -> Self {
        let places = entries
            .iter()
            .map(|(name, _)| name.clone())
            .zip(0..)
            .collect();
        Self { entries, places }
    }

    /// Every name and fingerprint.
    pub fn entries(&self) -> &[(String, [u8; 32])] {
        &self.entries
    }

    /// Where a name stands among the entries.
    pub fn place(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied()
    }

    /// The identity that goes by a name.
    pub fn fingerprint(&self, name: &str) -> Option<[u8; 32]> {
        Some(self.entries[self.place(name)?].1)
    }
}

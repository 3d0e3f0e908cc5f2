//! Which points the areas share.

use std::collections::{BTreeMap, BTreeSet};

use blindfix_network::Error;

use super::message::{MAX_SHARED_COORDINATES, MAX_WEIGHTS};

/// The graph's list of shared points, each with the areas that have it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SharedPoints(BTreeMap<String, BTreeSet<String>>);

impl SharedPoints {
    /// From pairs of a point and an area.
    pub fn new(pairs: impl IntoIterator<Item = (String, String)>) -> Self {
        let mut holders: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
        for (point, area) in pairs {
            holders.entry(point).or_default().insert(area);
        }
        Self(holders)
    }

    /// How many points it lists.
    pub fn points(&self) -> usize {
        self.0.len()
    }

    /// How many numbers the areas' weights have together, if each area is one piece. It refuses a
    /// list that is beyond the limits.
    pub fn weights(&self, axes: usize) -> Result<usize, Error> {
        let mut counts: BTreeMap<&String, usize> = BTreeMap::new();
        self.pairs()
            .for_each(|(_, area)| *counts.entry(area).or_default() += 1);
        let most = MAX_SHARED_COORDINATES / axes.max(1);
        if let Some((area, count)) = counts.iter().find(|(_, count)| **count > most) {
            return Err(Error::new(format!(
                "the area {area:?} has {count} shared points, and the limit is {most}; share fewer, or split the area"
            )));
        }
        match counts
            .values()
            .map(|count| count * (count + 1) / 2 * axes * axes)
            .sum()
        {
            weights @ ..=MAX_WEIGHTS => Ok(weights),
            weights => Err(Error::new(format!(
                "the areas' weights on their shared points would have {weights} numbers, and the limit is {MAX_WEIGHTS}; share fewer points"
            ))),
        }
    }

    /// Every pair of a point and an area, by rising names.
    pub fn pairs(&self) -> impl Iterator<Item = (&String, &String)> {
        (self.0.iter()).flat_map(|(point, areas)| areas.iter().map(move |area| (point, area)))
    }

    /// Whether the graph lists this point for this area.
    pub fn lists(&self, point: &str, area: &str) -> bool {
        self.0.get(point).is_some_and(|areas| areas.contains(area))
    }

    /// The other areas that have a point, by rising names.
    pub fn others<'a>(
        &'a self,
        point: &str,
        area: &'a str,
    ) -> impl Iterator<Item = &'a String> + use<'a> {
        self.0
            .get(point)
            .into_iter()
            .flatten()
            .filter(move |other| *other != area)
    }
}

//! What a run of areas leaves with the hub's operator.

use std::collections::{BTreeMap, HashMap, HashSet};

use blindfix_network::Squares;

use super::area::SharedPointTest;
use crate::estimate::Estimate;

/// The hub's findings. `Debug` leaves out the values.
#[derive(Clone, Debug, Default)]
pub struct AreasRecord {
    /// How well the areas agree.
    pub agreement: Squares,
    /// How many shared points there are. Copies that are not tied count apart.
    pub shared_points: usize,
    /// The shared points that look wrong, the worst first, each with its worst copy's test.
    pub suspects: Vec<SharedPointTest>,
    /// A point, and two areas that took part and are listed for it, but whose copies are not tied.
    pub untied: Vec<[String; 3]>,
    /// The areas with shared points that nothing joins to an anchor on every axis, and how many.
    pub unanchored: Vec<(String, usize)>,
    /// By area.
    pub(in crate::hub) exports: BTreeMap<String, Vec<Export>>,
}

/// An estimate that its owner hands over.
#[derive(Clone, Debug)]
pub(in crate::hub) struct Export {
    pub point: String,
    /// Whether the graph lists the point for this area,
    pub is_shared: bool,
    /// and whether for another.
    pub is_anothers: bool,
    pub estimate: Estimate,
}

impl AreasRecord {
    /// The estimates that owners hand over, by point. An inner point whose name another area uses too
    /// goes by `area/point`.
    pub fn exported(&self) -> Vec<(String, Estimate)> {
        let mut uses: HashMap<&String, usize> = HashMap::new();
        for export in self.exports.values().flatten() {
            *uses.entry(&export.point).or_default() += 1;
        }
        let (mut known, mut exported) = (HashSet::new(), Vec::new());
        for (area, exports) in &self.exports {
            for own in exports {
                // Only its holders speak for a shared point, and any one of them will do.
                let name = match !own.is_shared && (own.is_anothers || uses[&own.point] > 1) {
                    true => format!("{area}/{}", own.point),
                    false => own.point.clone(),
                };
                if known.insert(name.clone()) {
                    exported.push((name, own.estimate.clone()));
                }
            }
        }
        exported
    }
}

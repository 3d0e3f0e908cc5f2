//! The real roles on a scheme that counts how numbers enter.
//!
//! A private number added as 1 + mN would be one encryption too few and one bare addition too many.

use std::cell::RefCell;
use std::sync::Arc;

use blindfix_paillier::Integer;
use blindfix_protocol::{Linear, NotInvertible, Protocol, Residues, Reveal, Scheme};
use blindfix_sim::Simulator;
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;

use super::village;
use crate::support::*;

#[derive(Debug, Default, PartialEq)]
struct Counts {
    foreseen: u64,
    encrypted: u64,
    added_bare: u64,
}

thread_local!(static COUNTS: RefCell<Counts> = RefCell::default());

struct Audited(Residues);

/// Keeps a role from passing off a bare integer as a ciphertext.
#[derive(Clone)]
struct Hidden(Integer);

fn inside<'a>(values: &[&'a Hidden]) -> Vec<&'a Integer> {
    values.iter().map(|value| &value.0).collect()
}

impl Linear for Audited {
    type Value = Hidden;
    type Recipe = Vec<Integer>;

    fn zero(&self) -> Hidden {
        Hidden(self.0.zero())
    }

    fn recipe(&self, coefficients: &[Integer]) -> Vec<Integer> {
        self.0.recipe(coefficients)
    }

    fn combine(&self, recipe: &Vec<Integer>, values: &[&Hidden]) -> Result<Hidden, NotInvertible> {
        self.0.combine(recipe, &inside(values)).map(Hidden)
    }
}

impl Scheme for Audited {
    type Secret = Residues;
    type Encryptor = ();

    fn of_secret(secret: &Residues) -> Self {
        Self(secret.clone())
    }

    fn of_modulus(modulus: Integer) -> Option<Self> {
        Residues::of_modulus(modulus).map(Self)
    }

    fn modulus(&self) -> &Integer {
        self.0.modulus()
    }

    fn encryptor(&self, _: Option<Arc<Residues>>, foreseen: u64, _: &mut ChaCha20Rng) {
        COUNTS.with_borrow_mut(|counts| counts.foreseen += foreseen);
    }

    fn encrypt_all((): &(), values: &[Integer], _: &mut ChaCha20Rng) -> Vec<Hidden> {
        COUNTS.with_borrow_mut(|counts| counts.encrypted += values.len() as u64);
        values.iter().cloned().map(Hidden).collect()
    }

    fn add(&self, a: &Hidden, b: &Hidden) -> Hidden {
        Hidden(self.0.add(&a.0, &b.0))
    }

    fn add_known(&self, value: &Hidden, known: &Integer) -> Hidden {
        COUNTS.with_borrow_mut(|counts| counts.added_bare += 1);
        Hidden(self.0.add(&value.0, known))
    }

    fn in_range(&self, _: &Hidden) -> bool {
        true
    }

    fn is_invertible(&self, _: &Hidden) -> bool {
        true
    }

    fn decrypt_all(secret: &Residues, values: &[&Hidden]) -> Vec<Integer> {
        Residues::decrypt_all(secret, &inside(values))
    }
}

#[test]
fn every_private_number_is_encrypted_and_only_the_leaders_pads_are_added_bare() {
    let free = altered(&village(), |row| row.value.push(0.5), &[]);
    let (led_by_anchor, with_anchors) = (anchored(&free, &[0]), anchored(&free, &[2, 5]));
    let fine = |reveal| sealed(|o| (o.tolerance, o.reveal) = (1e-12, reveal));
    for (network, options) in [
        (&free, paper(|_| ())),
        (&free, fine(Reveal::Leader)),
        (&free, fine(Reveal::All)),
        (&led_by_anchor, fine(Reveal::All)),
        (&with_anchors, fine(Reveal::All)),
    ] {
        let plan = plan(network, 0, &options);
        assert!(plan.schedule().rounds() > 1);
        let secret = Residues::standing_in_for(plan.key_size()).into();
        let rng = ChaCha20Rng::seed_from_u64(1);
        let mut simulator = Simulator::<Audited>::new(network, &plan, secret, rng).unwrap();
        simulator.run(|_| ()).unwrap();

        // Each neighbour of the leader pads and unpads in every step, and so for the sum of states.
        let topology = plan.topology();
        let for_the_sum = match topology.has_anchors() {
            true => 0,
            false => 1 + u64::from(plan.reveal() == Reveal::All),
        };
        let each = 2 * u64::from(plan.schedule().steps) + for_the_sum;
        let pads = each * (topology.links(0).len() * topology.axes()) as u64;
        let expected = Counts {
            foreseen: plan.traffic().encryptions,
            encrypted: plan.traffic().encryptions,
            added_bare: pads * u64::from(plan.protocol() == Protocol::Sealed),
        };
        assert_eq!(COUNTS.take(), expected, "{options:?}");
    }
}

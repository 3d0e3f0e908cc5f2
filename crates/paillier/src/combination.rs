//! Linear combinations of encrypted values.

use std::fmt;
use std::sync::Arc;

use crate::kernel::Ring;
use crate::program::Program;
use crate::{Ciphertext, Error, Integer};

/// Public coefficients, planned once by [`PublicKey::plan`](crate::PublicKey::plan) for one key.
#[derive(Clone)]
pub struct Combination {
    ring: Arc<Ring>,
    terms: usize,
    /// `None` if every coefficient is zero.
    work: Option<Work>,
}

#[derive(Clone)]
struct Work {
    program: Program,
    /// Cancels every stray power of the radix with one last product, which spares converting
    /// each input to Montgomery's form.
    correction: Box<[u64]>,
}

impl Combination {
    pub(crate) fn new(ring: &Arc<Ring>, coefficients: &[Integer]) -> Self {
        let work = Program::new(coefficients).map(|program| {
            // On inputs that are all one, the program yields exactly its stray factor.
            let one = Integer::one();
            let (mut registers, result) = program.run(ring, |_| &one).expect("one is a unit");
            let inverse = ring
                .invert(&registers.value(result))
                .expect("the radix is a unit");
            registers.enter(result, &inverse);
            Work {
                correction: registers.words(result).into(),
                program,
            }
        });
        Self {
            ring: Arc::clone(ring),
            terms: coefficients.len(),
            work,
        }
    }

    pub(crate) fn apply(
        &self,
        modulus: &Integer,
        values: &[&Ciphertext],
    ) -> Result<Ciphertext, Error> {
        if modulus != self.ring.modulus() {
            return Err(Error::WrongKey);
        }
        if values.len() != self.terms {
            return Err(Error::TermCount {
                expected: self.terms,
                found: values.len(),
            });
        }
        let Some(Work {
            program,
            correction,
        }) = &self.work
        else {
            return Ok(Ciphertext(Integer::one()));
        };
        let (mut registers, result) = program.run(&self.ring, |input| &values[input].0)?;
        registers.multiply_by(result, correction);
        Ok(Ciphertext(registers.value(result)))
    }
}

impl fmt::Debug for Combination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Combination")
            .field("terms", &self.terms)
            .finish_non_exhaustive()
    }
}
